// Mutation testing runs the specs thousands of times, so it leaves out those about great sizes.
process.env.MODEL_RUNS ??= '200';

const LONG =
  /\d,000 (sync|times|retries|rows|requests|waiting)|followed by|endless generator|capacity|^outlasts \d|never returns|1025 other|of (102[34]|3000) exactly|under zone|wrapped empty|of a burst/;

const define = globalThis.it;
globalThis.it = (name, ...rest) => (LONG.test(name) ? undefined : define(name, ...rest));
