// Signs that a task waits for something that it has subscribed to, for finding deadlocks.

import { noop } from 'rxjs';
import { findDownstream, type Link } from './subscriber-chain.js';

/** Whether the observer at the end listens for both endings, as that of `firstValueFrom` does. */
export function awaitsTheEnd(subscriber: object): boolean {
  return !!findDownstream(subscriber, ({ partialObserver: end, destination, complete }) =>
    // Before RxJS 7.5.4 the last link is the observer itself, with `noop` for what it left out.
    end ? end.error && end.complete : !destination && complete !== noop,
  );
}

/**
 * Whether all that could still make `subscriber` hear anything passes `isSource`. A timer, a promise
 * or a Subject beside it, as in `race` or `takeUntil`, makes the answer no.
 */
export function hearsOnlyFrom(subscriber: object, isSource: (node: object) => boolean): boolean {
  if (isSource(subscriber)) return true;
  const { _finalizers, _teardowns } = subscriber as Link;
  const sources = (_finalizers ?? _teardowns ?? []).filter(({ closed }) => closed === false);
  return sources.length > 0 && sources.every((source) => hearsOnlyFrom(source, isSource));
}
