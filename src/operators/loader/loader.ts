import {
  asyncScheduler,
  dematerialize,
  EMPTY,
  isObservable,
  materialize,
  NEVER,
  noop,
  Subject,
  switchMap,
  type Observable,
  type Subscriber,
  type Subscription,
} from 'rxjs';
import { aCost, checkResult } from '../../checks.js';
import type { RunHandle } from '../../engine/run/handle.js';
import { operate } from '../../engine/run/operate.js';
import type { Intake, Plan } from '../../engine/run/plan.js';
import { cancelTogether } from '../../engine/teardown.js';
import { QueueFullError, SkippedError } from '../../outcomes/errors.js';
import { captureContext } from '../../queue/async-context.js';
import { LoadBatch } from './load-batch.js';
import { LoadTable } from './load-table.js';
import { Caller, Load, type LoadOutcome } from './load.js';
import { LoaderWorker } from './loader-worker.js';
import { WaitingLoads, type BatchLimits } from './waiting-loads.js';

export interface LoaderSettings<T> extends BatchLimits {
  readonly weight: ((item: T) => number) | undefined;
  readonly maxQueued: number;
  /** Whether the run learns what must outlast an idle spell, such as a rate or a server's wait. */
  readonly keepsRun: boolean;
}

/**
 * A run of `batchedEach` whose items come from callers instead of a source.
 *
 *     callers ─▶ waiting loads ─▶ batch ─▶ the run's workers ─▶ each load's callers
 *
 * Events only change state and advance the run, whose loop calls `#advance` when it has done all it can.
 */
export class Loader<T> {
  readonly #settings: LoaderSettings<T>;
  readonly #outcomes$: Observable<unknown>;
  readonly #table = new LoadTable<T>();
  readonly #waiting: WaitingLoads<T>;
  readonly #isBusy$ = new Subject<boolean>();
  /** Lets go of each worker whose call was cancelled. While there are any, no batch is formed. */
  readonly #deferred: (() => void)[] = [];
  /** Runs start here, so that none keeps the context of whoever happened to load first. */
  readonly #home = captureContext();
  #run: RunHandle<T[]> | undefined;
  #subscription: Subscription | undefined;
  #tick: Subscription | undefined;
  #isBusy = false;
  #nextIndex = 0;

  constructor(plan: Plan<T[]>, settings: LoaderSettings<T>) {
    const { task, concurrency, scheduler = asyncScheduler } = plan;
    const stop = (): void => this.#stop();
    this.#settings = settings;
    this.#waiting = new WaitingLoads(settings, scheduler, () => this.#run?.advance());
    this.#outcomes$ = NEVER.pipe(
      operate({
        ...plan,
        task: (batch, context) => task(batch, Object.assign(context, { stop })),
        concurrency: isObservable(concurrency) ? this.#whileBusy(concurrency) : concurrency,
        ordered: false,
        maxQueued: Infinity,
        createIntake: (run) => this.#createIntake(run),
        Worker: LoaderWorker<T>,
      }),
    );
  }

  /** Makes `subscriber` a caller of `item`, until it is answered or leaves. */
  join(item: T, subscriber: Subscriber<unknown>): void {
    const load = this.#table.get(item) ?? this.#createLoad(item);
    load.batch?.restore(load);
    subscriber.add(new Caller(load, subscriber, this.#onUnwanted));
    this.#run?.advance();
  }

  #createLoad(item: T): Load<T> {
    const { weight: weigh, maxQueued } = this.#settings;
    const weight = weigh ? checkResult(weigh(item), 'batchLoader: the result of weight', aCost) : 0;
    if (this.#table.unsent >= maxQueued) {
      const message = `batchLoader: ${maxQueued} items are waiting already (maxQueued)`;
      throw new QueueFullError(message, [item]);
    }
    if (!this.#run) this.#startRun();
    const load = new Load(item, this.#nextIndex++, weight, this.#waiting.nextDueAt());
    this.#table.add(load);
    this.#waiting.add(load);
    return load;
  }

  readonly #onUnwanted = (load: Load<T>): void => {
    this.#withdraw(load);
    this.#run?.advance();
  };

  #withdraw(load: Load<T>): void {
    if (load.batch) return load.batch.withdraw(load);
    this.#table.delete(load);
    this.#waiting.remove(load);
  }

  #startRun(): void {
    const error = (reason: unknown): void => this.#fail(reason);
    this.#subscription = this.#home.runInAsyncScope(() => this.#outcomes$.subscribe({ error }));
  }

  #endRun(): void {
    this.#subscription?.unsubscribe();
    this.#run = this.#subscription = undefined;
  }

  #createIntake(run: RunHandle<T[]>): Intake<T[]> {
    const added: LoadBatch<T>[] = [];
    this.#run = run;
    return {
      take: noop,
      hasRoom: () => false,
      createJob: () => added.shift() as LoadBatch<T>,
      advance: () => this.#advance(run, added),
      // Here, unlike in the run's subscriber, no caller's backpressure can reach the run.
      emitted: (outcome) => {
        const { load } = outcome as LoadOutcome<T>;
        this.#table.delete(load);
        if (outcome.status === 'fulfilled') load.answer(true, outcome.value);
        else load.answer(false, outcome.reason);
      },
    };
  }

  #advance(run: RunHandle<T[]>, added: LoadBatch<T>[]): void {
    const waiting = this.#waiting;
    const isBusy = !this.#table.isEmpty;
    const isDeferring = this.#deferred.length > 0;
    if (isBusy !== this.#isBusy) {
      this.#setBusy(isBusy);
      run.advance();
    } else if (!isDeferring && waiting.hasBatch && run.isReadyForItem()) {
      const batch = new LoadBatch(waiting.takeBatch(), this.#table, (resume) => {
        this.#deferred.push(resume);
      });
      added.push(batch);
      run.add(batch.item);
      run.advance();
    } else if (isBusy) {
      waiting.updateTimer();
      if (isDeferring) this.#tick ??= run.policy.scheduler.schedule(() => this.#resume());
    }
  }

  /** An idle loader keeps no timer. A tick that it owes after a cancelled call comes with the next load. */
  #setBusy(isBusy: boolean): void {
    this.#isBusy = isBusy;
    if (!isBusy) {
      this.#waiting.clearTimer();
      this.#clearTick();
      if (!this.#settings.keepsRun && this.#deferred.length === 0) this.#endRun();
    }
    this.#isBusy$.next(isBusy);
  }

  #resume(): void {
    this.#clearTick();
    for (const resume of this.#deferred.splice(0)) resume();
  }

  #clearTick(): void {
    this.#tick?.unsubscribe();
    this.#tick = undefined;
  }

  /** An idle loader listens to nothing, and keeps the limit that it heard last. */
  #whileBusy(limit$: Observable<number>): Observable<number> {
    return this.#isBusy$.pipe(
      switchMap((isBusy) => (isBusy ? limit$.pipe(materialize()) : EMPTY)),
      dematerialize(),
    );
  }

  /** Lets the calls under way finish, and skips every other load. Later loads are served as usual. */
  #stop(): void {
    const loads = this.#table.all();
    const waiting = loads.filter((load) => !load.batch || load.batch.holdsWaiting(load));
    for (const load of loads) load.batch?.stop();
    this.#reject(waiting, new SkippedError());
    this.#run?.advance();
  }

  /** Only a `concurrency` that fails can end a run with an error. The next load starts another. */
  #fail(error: unknown): void {
    this.#endRun();
    this.#setBusy(false);
    this.#deferred.length = 0;
    this.#reject(this.#table.all(), error);
  }

  /** All are withdrawn before any caller hears of it, as that one may load again. */
  #reject(loads: Load<T>[], reason: unknown): void {
    for (const load of loads) load.isAnswered = true;
    cancelTogether(() => loads.forEach((load) => this.#withdraw(load)));
    for (const load of loads) load.answer(false, reason);
  }
}
