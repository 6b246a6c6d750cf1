// Every guess about a user's values or subscribers is in this folder, under one rule:
// a guess never fails an item. A wrong one may cost time or memory, or print a warning.

export { awaitsTheEnd, hearsOnlyFrom } from './dependence.js';
export { StarvationDetector } from './starvation-detector.js';
export { findDownstream } from './subscriber-chain.js';
export { WatchedPromise } from './watched-promise.js';
export { mayHideWindow, WindowDetector } from './window-detector.js';
