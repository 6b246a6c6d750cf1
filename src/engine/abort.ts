import { cancelTogether } from './teardown.js';

const handlersBySignal = new WeakMap<EventTarget, Set<() => void>>();

function callHandlers(this: AbortSignal): void {
  cancelTogether(() => {
    for (const handler of handlersBySignal.get(this) ?? []) handler();
  });
}

/**
 * Calls `handler` when `signal` aborts, until the returned function is called. Handlers share one
 * listener: Node warns above ten, and takes longer to add each one.
 */
export function onAbort(signal: AbortSignal, handler: () => void): () => void {
  const handlers = handlersBySignal.get(signal) ?? new Set();
  handlersBySignal.set(signal, handlers);
  if (handlers.size === 0) signal.addEventListener('abort', callHandlers);
  handlers.add(handler);
  return () => {
    handlers.delete(handler);
    if (handlers.size === 0) signal.removeEventListener('abort', callHandlers);
  };
}
