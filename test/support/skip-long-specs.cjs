// Mutation testing runs the specs thousands of times, so it leaves out the long ones.
const LONG =
  /\d,000 (sync|times|retries|items|waiting)|followed by|endless generator|finds a capacity|^on an? (operator|queue)$|1025 other|of (102[34]|3000) exactly|second burst|under zone|wrapped empty|very deep/;

for (const name of ['describe', 'it']) {
  const define = globalThis[name];
  globalThis[name] = (title, ...rest) => (LONG.test(title) ? undefined : define(title, ...rest));
}
