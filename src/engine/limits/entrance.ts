import type { Subscription } from 'rxjs';

/** An attempt that wants to start. */
export interface Entrant {
  readonly cost: number;
  readonly priority: number;
  /** Its place among equal priorities, if it took one before it lined up. */
  readonly place?: number;
  /** Whose unsubscription would cancel it. */
  readonly owner?: Subscription | undefined;
  /** It may start now. */
  admit(): void;
  /** This attempt fails, whether it has started or not. A retry may follow. */
  interrupt(reason: unknown): void;
  /** The waiting task fails for good. */
  reject(reason: unknown): void;
}

/** An attempt's claim at an entrance, from lining up to its end. */
export interface Ticket {
  /** Spends the rate. Called at the moment the task is. */
  spend(): void;
  /** Gives up the place or the slot. With no arguments, the attempt was cancelled. */
  leave(ok?: boolean, result?: unknown): void;
}

/** Where attempts wait for rate, for a hold to end or for a shared slot. */
export interface Entrance {
  /** How many attempts wait here. */
  readonly waiting: number;
  /** Whether a new item had better wait in its operator's line. */
  readonly isCrowded: boolean;
  /** The highest cost that can ever pass. */
  readonly maxCost: number;
  /** Lines an attempt up. */
  issue(entrant: Entrant): Ticket;
  /** Admits nothing for `ms` from now, unless a longer hold is in force. */
  hold(ms: number): void;
  /** Admits all that may start. Nothing else admits, so the caller chooses when user code runs. */
  advance(): void;
}
