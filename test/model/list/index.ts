import { filter, map, startWith, Subject } from 'rxjs';
import { TaskList, TaskQueue } from '../../../src';
import { inTurn } from '../arbitraries';
import { Stage } from '../stage';
import { isUnfinished, Rows } from './rows';
import type { Item, Scenario } from './scenario';

export { scenarios } from './scenario';

/** Keeps commands that lead to one another, such as a retry at each rejection, from going on for ever. */
const MAX_COMMANDS = 20;

const resultOf = (row) => row.result ?? row.value ?? row.reason?.name ?? row.reason;

/** The members of a row that have a meaning in its status. */
const essenceOf = (row) => [
  ...[row.id, row.status, row.attempts, resultOf(row)],
  { running: row.fraction, retrying: row.retryAt }[row.status],
];

/** A `TaskList` starts, shows and reports what a plain list of rows says that it should. */
export async function play(scenario: Scenario) {
  const { items, concurrency, retries, delayMs, timeoutMs, throttleMs, prioritizedBy, neighbours } =
    scenario;
  const stage = new Stage();
  const rows = new Rows(scenario);
  const outcomes: unknown[] = [];
  let commands = 0;
  let changedAt = 0;
  let idleWaiters = 0;
  let neighboursDone = 0;
  const everShown = new Set();
  let shown: { state; at?: number };

  const raised = new Subject<Item>();
  const priorities = {
    number: (item: Item) => item.priority,
    observable: (item: Item) =>
      raised.pipe(
        startWith(item),
        filter((other) => other === item),
        map(({ priority }) => priority),
      ),
  };

  const own = { concurrency, scheduler: stage.clock.schedulerFor('list') };
  const list = new TaskList(task, {
    ...(neighbours ? { queue: new TaskQueue(own) } : own),
    ...{ timeoutMs, throttleMs, priority: priorities[prioritizedBy] },
    retry: { retries, delayMs, factor: 1, jitter: false },
    size: (item) => item.size,
    key: scenario.keyed && ((item) => item.key),
  });

  function add(specs: Item[]) {
    // Copies, so that a task can tell its row by its item.
    const copies = specs.map((item) => ({ ...item }));
    const ids = copies.map((item) => rows.add(item));
    stage.expectSame(list.add(copies), ids, 'the new ids');
  }

  function obey({ does, id = 0, others = undefined as number[] | undefined }) {
    stage.note(`${does} ${id} ${others ?? ''}`);
    if (does === 'whenIdle') return awaitIdle();
    if (does === 'raise') return raise(rows.byId.get(id)?.item);
    changedAt = stage.now;
    if (does === 'add') return add([inTurn(items, id), inTurn(items, id + 1)]);
    const ids = others && (does === 'cancel' || does === 'remove') ? [id, ...others] : undefined;
    for (const each of ids ?? [id]) rows[does](each);
    if (does === 'pause' || does === 'resume') list.queue[does]();
    else list[does](ids ?? id);
  }

  function raise(item: Item | undefined) {
    if (!item || prioritizedBy !== 'observable') return;
    item.priority += 2;
    raised.next(item);
  }

  function awaitIdle() {
    idleWaiters++;
    void list.whenIdle().then((state) => {
      idleWaiters--;
      stage.expect(!state.rows.some(isUnfinished), 'whenIdle resolved while the list was busy');
      stage.expect(everShown.has(state), 'whenIdle resolved to a state that was not shown');
    });
  }

  function runNeighbour(ms: number) {
    const work = () => {
      rows.runningNeighbours++;
      return stage.later(ms, (subscriber) => {
        rows.runningNeighbours--;
        subscriber.complete();
      });
    };
    list.queue.run(work).subscribe({ complete: () => neighboursDone++ });
  }

  function obeyFromInside(command) {
    if (command && command.does !== 'pause' && commands++ < MAX_COMMANDS) obey(command);
  }

  function task(item: Item, { attempt, report }) {
    const row = rows.all.find((row) => row.item === item)!;
    const overtaken = rows.all.find(
      (other) =>
        other.status === 'waiting' &&
        row &&
        rows.isAhead(other, row) &&
        rows.mayStart(other, stage.now),
    );
    stage.note(`row ${row?.id} starts attempt ${attempt}`);
    stage.expect(row && rows.mayStart(row, stage.now), `row ${row?.id} started unduly`);
    stage.expect(!overtaken, `row ${row.id} overtook row ${overtaken?.id}`);
    stage.expect(
      attempt === ++row.attempts,
      `row ${row.id} was told that this is attempt ${attempt}`,
    );
    Object.assign(row, { status: 'running', fraction: 0 });
    changedAt = stage.now;

    const { reports, reportsBy, fails, command } = inTurn(item.attempts, attempt - 1);
    obeyFromInside(command);
    return stage.later(undefined, (subscriber) => {
      function end(ok: boolean, result: string) {
        if (row.attempts === attempt) rows.endAttempt(row, ok, result, stage.now);
        changedAt = stage.now;
      }

      function step(turn: number) {
        changedAt = stage.now;
        if (turn === reports.length) {
          end(!fails, `result ${attempt}`);
          if (fails) return subscriber.error(`result ${attempt}`);
          subscriber.next(`result ${attempt}`);
          return subscriber.complete();
        }
        row.fraction = Math.max(row.fraction, reports[turn] / 4);
        if (reportsBy === 'report') report(reports[turn] / 4);
        else subscriber.next({ loaded: reports[turn], total: 4 });
        subscriber.add(stage.clock.after(1, () => step(turn + 1)));
      }

      const startedAt = stage.now;
      subscriber.add(() => {
        if (stage.now === startedAt + timeoutMs!) end(false, 'TaskTimeoutError');
        const isRunning = row.status === 'running' && row.attempts === attempt;
        stage.expect(!isRunning, `row ${row.id} was cut short`);
      });
      step(0);
    });
  }

  list.state$.subscribe((state) => {
    const before = shown;
    shown = { state, at: before && stage.now };
    everShown.add(state);
    if (!before) return;
    const isEarly = stage.now - (before.at ?? -Infinity) < throttleMs;
    const isAwaited = idleWaiters > 0 && !state.rows.some(isUnfinished);
    stage.expect(!isEarly || isAwaited, 'state$ was not throttled');
    stage.expect(state !== before.state, 'state$ gave the same object again');
    stage.expect(!Number.isNaN(state.etaMs), 'etaMs is NaN');
    for (const row of state.rows) {
      const old = before.state.rows.find(({ id }) => id === row.id);
      const isUntouched = row.status === 'fulfilled' && old?.status === 'fulfilled';
      stage.expect(!isUntouched || row === old, `row ${row.id} is a new object without a change`);
    }
  });
  list.outcomes$.subscribe((outcome) => {
    outcomes.push([outcome.index, outcome.status, outcome.attempts, resultOf(outcome)]);
    obeyFromInside(outcome.item.onOutcome);
  });

  function checkState() {
    const { rows: shownRows, counts, fraction } = shown.state;
    stage.expectSame(shownRows.map(essenceOf), rows.all.map(essenceOf), 'the rows');
    stage.expectSame(
      rows.counts.map(([status]) => [status, counts[status]]),
      rows.counts,
      'the counts',
    );
    stage.expectSame(fraction?.toFixed(9), rows.fraction?.toFixed(9), 'the fraction');
  }

  function atRest() {
    const idle = rows.all.find((row) => rows.mayStart(row, stage.now));
    stage.expect(!idle, `row ${idle?.id} waits for nothing`);
    stage.expect(!idleWaiters || rows.all.some(isUnfinished), 'whenIdle waits for nothing');
    stage.expectSame(outcomes, rows.outcomes, 'the outcomes');
    if (stage.now >= changedAt + throttleMs) checkState();
  }

  function atEnd() {
    checkState();
    stage.expectSame(neighboursDone, neighbours?.length ?? 0, "the other user's finished tasks");
  }

  for (const command of scenario.commands) stage.clock.after(command.at, () => obey(command));
  for (const { at, ms } of neighbours ?? []) stage.clock.after(at, () => runNeighbour(ms));
  stage.clock.after(30, () => obey({ does: 'resume' }));
  add(items);
  await stage.run({ atRest, atEnd });
}
