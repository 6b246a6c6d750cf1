// `Link` lists the members that we read and RxJS 7 does not make public. Nothing public tells who listens
// to a source before it has emitted. Were a member missing, each answer would be "no".

export interface Link {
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
