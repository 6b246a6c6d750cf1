// RxJS does not make public what a subscriber is subscribed to. Were that missing, the answer here
// would be "no". It is `_teardowns` up to RxJS 7.5.4.

interface Node {
  readonly closed?: boolean;
  readonly _finalizers?: readonly Node[] | null;
  readonly _teardowns?: readonly Node[] | null;
}

/**
 * Whether all that could still make `subscriber` hear anything passes `isSource`. A timer, a promise
 * or a Subject beside it, as in `race` or `takeUntil`, makes the answer no.
 */
export function hearsOnlyFrom(subscriber: object, isSource: (node: object) => boolean): boolean {
  if (isSource(subscriber)) return true;
  const { _finalizers, _teardowns } = subscriber as Node;
  const sources = (_finalizers ?? _teardowns ?? []).filter(({ closed }) => closed === false);
  return sources.length > 0 && sources.every((source) => hearsOnlyFrom(source, isSource));
}
