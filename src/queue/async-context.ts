/** The asynchronous context in which a task was queued. It has the shape of Node's `AsyncResource`. */
export interface AsyncContext {
  runInAsyncScope<R>(action: () => R): R;
}

declare const Zone: { readonly current: { run<R>(action: () => R): R } } | undefined;

type AsyncResourceClass = new (type: string, options: object) => AsyncContext;

declare const process:
  | { getBuiltinModule?(name: 'node:async_hooks'): { AsyncResource: AsyncResourceClass } }
  | undefined;

/** Spares the garbage collector from tracking each resource. */
const UNTRACKED = { requireManualDestroy: true };

const NO_CONTEXT: AsyncContext = { runInAsyncScope: (action) => action() };

let AsyncResource: AsyncResourceClass | null | undefined;

/** Captures Node's `AsyncLocalStorage` stores and zone.js's zone, where those exist. */
export function captureContext(): AsyncContext {
  if (AsyncResource === undefined) {
    const node = typeof process === 'undefined' ? undefined : process;
    AsyncResource = node?.getBuiltinModule?.('node:async_hooks').AsyncResource ?? null;
  }
  const context = AsyncResource ? new AsyncResource('TaskQueue', UNTRACKED) : NO_CONTEXT;
  if (typeof Zone === 'undefined') return context;
  const zone = Zone.current;
  return { runInAsyncScope: (action) => context.runInAsyncScope(() => zone.run(action)) };
}
