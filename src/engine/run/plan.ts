import type { Observable } from 'rxjs';
import type { AttemptSettings } from '../attempts/rules.js';
import type { AdaptiveConcurrency } from '../limits/concurrency.js';
import type { Task } from '../task.js';
import type { Outcome } from './job.js';

/** What a work operator asks of the engine: its name, its task and its checked options. */
export interface Plan<T> extends AttemptSettings {
  readonly name: string;
  readonly task: Task<T, unknown>;
  readonly concurrency?: number | Observable<number> | AdaptiveConcurrency | undefined;
  readonly ordered?: boolean | undefined;
  readonly stopWhen?: ((outcome: never) => unknown) | undefined;
  readonly stopOn?: Observable<unknown> | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly accept?: ((value: never, item: T) => unknown) | undefined;
  readonly onSettled?: ((outcome: never) => unknown) | undefined;
  readonly cost?: ((item: T) => number) | undefined;
  readonly key?: ((item: T) => unknown) | undefined;
  readonly priority?: number | ((item: T) => number) | undefined;
  readonly maxAhead?: number | undefined;
  readonly maxQueued?: number | undefined;
  /** Whether each item is an array of source values, which `maxQueued` counts one by one. */
  readonly itemsAreBatches?: boolean;
}

/** Turns source values into items, where the two are not the same. */
export interface Intake<S, T> {
  take(value: S): void;
  /** Whether it wants another source value. */
  hasRoom(): boolean;
  /** The source has ended or the run has halted: hand in or drop what is held. */
  close?(): void;
  /** Called whenever the run has done all it can. */
  advance?(): void;
  /** Hears each outcome as it is emitted. */
  emitted?(outcome: Outcome<T>): void;
  /** Whether it has work of its own that the run must wait for. */
  readonly isBusy?: boolean;
  /** How many source values wait here, for `maxQueued`. */
  readonly waiting?: number;
}

/** A rule on when items may start, by their index. */
export interface Pace {
  mayStart(index: number): boolean;
  /** Whether the item is next in turn, though a delay may still hold it. */
  isDue(index: number): boolean;
  /** Hears that an item has settled. */
  settled(): void;
}
