import fc from 'fast-check';
import * as rx from 'rxjs';
import * as bulk from '../../../src';
import { listOf, maybe, oneOf, upTo, type ValueOf } from '../arbitraries';
import { Stage } from '../stage';
import { heldKit, stockKit, type Kit } from './kits';
import { groupings, idsIn, interleaving, opaque, orderBound, steps, wrappings } from './steps';

const named = (table: object) => fc.record({ name: oneOf(...Object.keys(table)), n: upTo(3, 1) });

/** A producer, stock operators, and a work operator at the end. */
export const scenarios = fc.record({
  count: upTo(12),
  producer: oneOf('pull', 'pullAsync', 'paginate', 'unfold', 'work', 'pullIntoWork'),
  /** Of a page, or the concurrency of a work operator that is the producer. */
  size: upTo(4, 1),
  produceMs: maybe(upTo(3)),
  steps: listOf(named(steps), 4),
  grouping: maybe(named(groupings)),
  wrapping: oneOf(...Object.keys(wrappings)),
  consumer: oneOf('sequential', 'settleAll', 'chunkedParallel', 'inLanes', 'batched', 'rated'),
  limit: upTo(3, 1),
  consumeMs: maybe(upTo(6)),
});

type Scenario = ValueOf<typeof scenarios>;

/** Long past the end of any chain that ends. */
const GIVE_UP_AT = 60_000;

function produce({ producer, count, size, produceMs }: Scenario, stage: Stage, kit: Kit) {
  const ids = [...Array(count).keys()];
  const give = (value) =>
    stage.later(produceMs, (subscriber) => rx.of(value).subscribe(subscriber));
  const pageAt = (at: number) => ({
    items: ids.slice(at, at + size),
    next: at + size < count ? at + size : null,
  });
  async function* generate() {
    yield* ids;
  }
  return {
    pull: () => kit.pull(ids),
    pullAsync: () => kit.pull(generate),
    paginate: () => kit.paginate((at) => give(pageAt(at))),
    unfold: () => kit.unfold((id) => give(ids[id + 1])),
    work: () => rx.from(ids).pipe(kit.work(give, size)),
    pullIntoWork: () => kit.pull(ids).pipe(kit.work(give, size)),
  }[producer]() as rx.Observable<unknown>;
}

function applySteps(scenario: Scenario, source$: rx.Observable<unknown>, kit: Kit) {
  let isOrderKnown = true;
  for (const { name, n } of scenario.steps) {
    if (!isOrderKnown && orderBound.includes(name)) continue;
    isOrderKnown &&= !interleaving.includes(name);
    source$ = source$.pipe(steps[name](n, kit) as never);
  }
  return source$;
}

function consume({ consumer, limit }: Scenario, task, scheduler: rx.SchedulerLike) {
  return {
    sequential: () => bulk.sequential(task, { scheduler }),
    settleAll: () => bulk.settleAll(task, { concurrency: limit, scheduler }),
    chunkedParallel: () => bulk.chunkedParallel(task, limit, { scheduler }),
    inLanes: () => bulk.inLanes(task, limit, { scheduler }),
    batched: () => bulk.batched((items) => rx.merge(...items.map(task)), limit, { scheduler }),
    rated: () => bulk.settleAll(task, { rateLimit: { limit, intervalMs: 2 }, scheduler }),
  }[consumer]();
}

/** Plays the chain with one kit, and returns what left the steps and what reached the tasks. */
async function deliver(scenario: Scenario, createKit: typeof heldKit) {
  const { grouping, consumeMs } = scenario;
  const stage = new Stage();
  const kit = createKit(stage.clock.schedulerFor('chain'));
  const [wrap, unwrap] = wrappings[scenario.wrapping];
  const sent: number[] = [];
  const received: number[] = [];
  let ending = 'no end';

  const task = (item) =>
    (grouping ? rx.from(unwrap(item) as never) : rx.of(item)).pipe(
      rx.toArray(),
      consumeMs === undefined ? rx.identity : rx.delay(consumeMs, kit.scheduler),
      rx.tap((members) => received.push(...idsIn(members))),
    );
  const subscription = applySteps(scenario, produce(scenario, stage, kit), kit)
    .pipe(
      rx.tap((value) => sent.push(...idsIn(value))),
      grouping ? rx.pipe(groupings[grouping.name](grouping.n, kit), rx.map(wrap)) : rx.identity,
      consume(scenario, task, kit.scheduler),
      bulk.values(),
    )
    .subscribe({ error: (error) => (ending = `${error}`), complete: () => (ending = 'complete') });
  subscription.add(stage.clock.after(GIVE_UP_AT, () => subscription.unsubscribe()));
  await stage.run({});
  const sorted = (ids: number[]) => ids.toSorted((a, b) => a - b).join();
  return { ending, sent: sorted(sent), received: sorted(received) };
}

/** The documented exception: behind a Subject, more groups than slots, in an opaque wrapping. */
function hidesGroups({ steps, grouping, wrapping, consumer, limit }: Scenario) {
  const slots = consumer === 'sequential' ? 1 : limit;
  const isShared = steps.some(({ name }) => /share|connect/i.test(name));
  return (
    isShared && grouping?.name === 'groupBy' && opaque.includes(wrapping) && grouping.n > slots
  );
}

/** A chain that ends with all its items behind `from` does so behind producers that can be held. */
export async function play(scenario: Scenario) {
  if (hidesGroups(scenario)) return;
  const stock = await deliver(scenario, stockKit);
  // A window that waits for a slot loses its items behind any source, and then nothing is promised.
  if (stock.ending !== 'complete' || stock.received !== stock.sent) return;
  const { ending, received } = await deliver(scenario, heldKit);
  if (ending !== 'complete' || received !== stock.received) {
    throw new Error(`The chain gave ${ending} after [${received}], not all of [${stock.received}]`);
  }
}
