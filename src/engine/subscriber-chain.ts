/**
 * Follows a subscriber through the operators below it, and returns the first link that passes `test`.
 *
 * This is the one use of a member that RxJS 7 does not make public, `destination`. Nothing public
 * says who listens to a source before it has emitted.
 */
export function findDownstream(
  subscriber: object | undefined,
  test: (link: object) => boolean,
): object | undefined {
  let link = subscriber;
  while (link && !test(link)) link = (link as { destination?: object }).destination;
  return link;
}
