/** Calls a function in the asynchronous context in which this one was made. */
export type AsyncContext = <R>(action: () => R) => R;

declare const Zone: { readonly current: { run: AsyncContext } } | undefined;

type AsyncResourceClass = new (
  type: string,
  options: { requireManualDestroy: boolean },
) => { runInAsyncScope: AsyncContext };

declare const process:
  | { getBuiltinModule?(name: 'node:async_hooks'): { AsyncResource: AsyncResourceClass } }
  | undefined;

/** Spares the garbage collector from tracking each resource. */
const UNTRACKED = { requireManualDestroy: true };

let AsyncResource: AsyncResourceClass | null | undefined;

/** Captures Node's `AsyncLocalStorage` stores and zone.js's zone, where those exist. */
export function captureContext(): AsyncContext {
  if (AsyncResource === undefined) {
    const node = typeof process === 'undefined' ? undefined : process;
    AsyncResource = node?.getBuiltinModule?.('node:async_hooks').AsyncResource ?? null;
  }
  const resource = AsyncResource && new AsyncResource('TaskQueue', UNTRACKED);
  const zone = typeof Zone === 'undefined' ? undefined : Zone.current;
  return (action) => {
    const inZone = zone ? () => zone.run(action) : action;
    return resource ? resource.runInAsyncScope(inZone) : inZone();
  };
}
