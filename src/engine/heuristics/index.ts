// Every guess about a user's values or subscribers is in this folder, under one rule:
// a guess never fails an item. A wrong one may cost time or memory, or print a warning.

export { StarvationDetector } from './starvation-detector.js';
export { awaitsTheEnd, findDownstream, hearsOnlyFrom } from './subscriber-chain.js';
export { WatchedPromise } from './watched-promise.js';
export { WindowDetector } from './window-detector.js';
