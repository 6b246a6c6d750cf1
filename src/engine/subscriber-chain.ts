// The one use of a member that RxJS 7 does not make public: each subscriber's `destination`, the next
// one downstream. Were it missing, both answers here would be "no", which never changes a result.

interface Link {
  readonly closed?: boolean;
  readonly destination?: Link | null;
}

/** Whether what `subscriber` is given goes on to `consumer`, through operators alone. */
export function leadsTo(subscriber: object, consumer: object | undefined): boolean {
  let link: Link | null | undefined = subscriber;
  while (link && link !== consumer) link = link.destination;
  return !!link;
}

/** Whether an unsubscription is under way that has yet to reach `subscriber`. */
export function isAboutToClose(subscriber: object | undefined): boolean {
  // A subscriber is marked closed before its teardown, and loses its destination after it.
  for (let link: Link | undefined = subscriber; link?.destination; link = link.destination) {
    if (link.closed) return true;
  }
  return false;
}
