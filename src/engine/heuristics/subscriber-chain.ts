// The only use of members that RxJS 7 does not make public. Nothing public tells who listens to a
// source before it has emitted. Were a member missing, the answer here would be "no".

import { noop } from 'rxjs';

interface Link {
  readonly complete?: unknown;
  readonly destination?: Link;
  readonly shouldUnsubscribe?: unknown;
  readonly closed?: boolean;
  /** What it is subscribed to. Up to RxJS 7.5.4 that is `_teardowns`. */
  readonly _finalizers?: readonly Link[] | null;
  readonly _teardowns?: readonly Link[] | null;
  readonly partialObserver?: { readonly error?: unknown; readonly complete?: unknown };
}

/** Follows a subscriber through the operators below it, to the first link that passes `test`. */
export function findDownstream(
  subscriber: object | undefined,
  test: (link: Link) => unknown,
): object | undefined {
  let link: Link | undefined = subscriber;
  while (link && !test(link)) link = link.destination;
  return link;
}

/** Whether a `groupBy` lies below a subscriber. */
export function leadsThroughGroupBy(subscriber: object): boolean {
  // Early versions of RxJS 7 count the groups in the subscriber, and later ones in a callback of it.
  return !!findDownstream(subscriber, (link) => link.shouldUnsubscribe ?? 'activeGroups' in link);
}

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
