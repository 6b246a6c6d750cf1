// The only use of members that RxJS 7 does not make public. Nothing public tells who listens to a
// source before it has emitted. Were a member missing, the answer here would be "no".

interface Link {
  readonly destination?: Link;
  readonly shouldUnsubscribe?: unknown;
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
export function isGrouped(subscriber: object): boolean {
  // Early versions of RxJS 7 count the groups in the subscriber, and later ones in a callback of it.
  return !!findDownstream(subscriber, (link) => link.shouldUnsubscribe ?? 'activeGroups' in link);
}

/** Whether the observer at the end listens for both endings, as that of `firstValueFrom` does. */
export function awaitsTheEnd(subscriber: object): boolean {
  return !!findDownstream(subscriber, ({ partialObserver: end }) => end?.error && end.complete);
}
