import * as rx from 'rxjs';
import type { Kit } from './kits';

type Step = (n: number, kit: Kit) => rx.OperatorFunction<never, unknown>;

/** The numbers in a value, however the steps have nested them. */
export const idsIn = (value: unknown) => [value].flat(Infinity) as number[];

const selfJoined = (join) => rx.connect((shared$) => join(shared$));

/** Stock operators whose output, taken as a whole, does not depend on when their input comes. */
export const steps: Record<string, Step> = {
  map: () => rx.map((id) => id),
  filter: (n) => rx.filter((value) => idsIn(value).reduce((a, b) => a + b, 0) % (n + 1) !== 0),
  share: () => rx.share(),
  shareReplay: () => rx.shareReplay(),
  delay: (n, { scheduler }) => rx.delay(n, scheduler),
  observeOn: (_, { scheduler }) => rx.observeOn(scheduler),
  subscribeOn: (_, { scheduler }) => rx.subscribeOn(scheduler),
  concatMap: (n, { scheduler }) =>
    rx.concatMap((id) => rx.timer(n, scheduler).pipe(rx.map(() => id))),
  mergeMap: (n) => rx.mergeMap((id) => rx.of(id, id), n),
  merge: (n) => rx.mergeWith(rx.range(100, n)),
  mergePulled: (n, { pull }) => rx.mergeWith(pull([200, 201, 202].slice(0, n))),
  concat: (n) => rx.concatWith(rx.range(300, n)),
  startWith: () => rx.startWith(400),
  zip: () => (source$) => rx.zip(source$, rx.range(0, 1000)).pipe(rx.map(([id]) => id)),
  zipPulled:
    (_, { pull }) =>
    (source$) =>
      rx.zip(source$, pull(Array(1000).fill(0))).pipe(rx.map(([id]) => id)),
  zipShared: () => selfJoined((all$) => rx.zip(all$, all$.pipe(rx.skip(1)))),
  mergeShared: () => (source$) => {
    const shared$ = source$.pipe(rx.share());
    return rx.merge(shared$, rx.EMPTY);
  },
  connect: () => selfJoined((all$) => rx.merge(all$, all$)),
  take: (n) => rx.take(n * 3),
  skip: (n) => rx.skip(n),
  takeLast: (n) => rx.takeLast(n),
  pairwise: () => rx.pairwise(),
  bufferCount: (n) => rx.bufferCount(n),
  toArray: () => rx.pipe(rx.toArray(), rx.mergeAll()),
  repeat: () => rx.repeat(2),
  retry: () => (source$) =>
    rx.defer(() => {
      let tries = 0;
      const end$ = rx.defer(() => (tries++ === 0 ? rx.throwError(() => 'once') : rx.EMPTY));
      return rx.concat(source$, end$).pipe(rx.retry(1));
    }),
  catchError: () => (source$) =>
    rx
      .concat(
        source$,
        rx.throwError(() => 'at the end'),
      )
      .pipe(rx.catchError(() => rx.EMPTY)),
  windowsMerged: (n) => rx.pipe(rx.windowCount(n), rx.mergeAll()),
  work: (n, { work, scheduler }) => work((id) => rx.of(id).pipe(rx.delay(1, scheduler)), n),
};

/** These change the order with the timing, so no step that depends on order may follow them. */
export const interleaving = ['merge', 'mergePulled', 'connect'];
export const orderBound = ['take', 'skip', 'takeLast', 'pairwise', 'zipShared', 'bufferCount'];

// Keeps a window from closing at the very time that an item comes, when either could be first.
const OFF_BEAT = 0.0137;

/** Last steps that hand the work operator several items as one. */
export const groupings: Record<string, Step> = {
  windowCount: (n) => rx.windowCount(n),
  windowTime: (n, { scheduler }) => rx.windowTime(n + OFF_BEAT, scheduler),
  windowWhen: (n, { scheduler }) => rx.windowWhen(() => rx.timer(n + OFF_BEAT, scheduler)),
  groupBy: (n) => rx.groupBy((value) => idsIn(value)[0] % n),
  bufferTime: (n, { scheduler }) => rx.bufferTime(2 * n, scheduler),
  bufferWhen: (n, { scheduler }) => rx.bufferWhen(() => rx.timer(2 * n, scheduler)),
};

const gather = (group) => rx.lastValueFrom(rx.from(group).pipe(rx.toArray()));

/** What may become of a window or a buffer before the work operator, and how its task undoes that. */
export const wrappings: Record<string, [wrap: (group) => unknown, unwrap: (item) => unknown]> = {
  bare: [rx.identity, rx.identity],
  piped: [(group) => rx.from(group).pipe(rx.map(rx.identity)), rx.identity],
  gathered: [(group) => rx.from(group).pipe(rx.toArray()), rx.identity],
  deferred: [(group) => rx.defer(() => group), rx.identity],
  merged: [(group) => rx.merge(group, rx.EMPTY), rx.identity],
  inObject: [(group) => ({ group }), (item) => item.group],
  inArray: [(group) => ['label', group], (item) => item[1]],
  inFunction: [(group) => () => group, (item) => item()],
  promised: [gather, rx.identity],
  inMethod: [(group) => ({ name: 'label', run: () => group }), (item) => item.run()],
  promisedInObject: [(group) => ({ key: 0, rows: gather(group) }), (item) => item.rows],
};

export const opaque = [
  'deferred',
  'merged',
  'inFunction',
  'promised',
  'inMethod',
  'promisedInObject',
];
