import { lastValueFrom, toArray, type Observable } from 'rxjs';

export const collect = <T>(source: Observable<T>) => lastValueFrom(source.pipe(toArray()));

export const upTo = (count: number) => [...Array(count).keys()];

/** Lets every promise that can settle do so, and an unhandled rejection come to light. */
export const turn = () => new Promise((resolve) => setImmediate(resolve));

export function deferred<T = unknown>() {
  let settle = {} as { resolve: (value?: T) => void; reject: (reason: unknown) => void };
  const promise = new Promise<T | undefined>((resolve, reject) => (settle = { resolve, reject }));
  return { promise, ...settle };
}
