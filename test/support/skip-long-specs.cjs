// Mutation testing runs the specs a thousand times, so it leaves out those about great sizes.
process.env.MODEL_RUNS ??= '400';

const define = globalThis.it;
globalThis.it = (name, ...rest) =>
  /\d,000 (sync|times|retries)|followed by|endless generator|finds a capacity/.test(name)
    ? undefined
    : define(name, ...rest);
