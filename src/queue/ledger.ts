import {
  BehaviorSubject,
  distinctUntilChanged,
  map,
  Subject,
  type Observable,
  type SchedulerLike,
} from 'rxjs';
import { MAX_QUEUED } from '../engine/limits/concurrency.js';
import { Fifo } from '../engine/structures/fifo.js';
import { Roster, type Member } from './roster.js';
import { SharedTurnstile } from './shared-turnstile.js';
import type { QueueEvent, QueueState, TaskQueueOptions } from './types.js';
import { WaitingRoom } from './waiting-room.js';

/**
 * Who is in a queue, and telling the world. News is gathered and sent between admissions, when the
 * queue is consistent, so a listener is free to call back into it.
 */
export class Ledger {
  readonly members = new Roster();
  /** How many requests wait in the backlog, and are not members yet. */
  backlogged = 0;
  readonly events = new Subject<QueueEvent>();
  readonly turnstile: SharedTurnstile;
  readonly room: WaitingRoom;
  readonly maxQueued: number;
  readonly #changes = new BehaviorSubject<void>(undefined);
  readonly #news = new Fifo<QueueEvent>();
  readonly #whenIdle: (() => void)[] = [];
  #announcedLimit: number;
  #nextId = 0;

  constructor(options: TaskQueueOptions, scheduler: SchedulerLike) {
    this.maxQueued = options.maxQueued ?? MAX_QUEUED;
    this.turnstile = new SharedTurnstile(options, scheduler, () => this.#publish());
    this.#announcedLimit = this.turnstile.limit.value;
    this.room = new WaitingRoom(
      () => this.maxQueued - this.waiting,
      // Those who have had their one caller per vacancy wait for the next change, if one is coming.
      (hasLatecomer) => {
        if (hasLatecomer || this.members.size === 0) this.turnstile.advance();
      },
    );
  }

  get waiting(): number {
    return this.members.size + this.backlogged - this.turnstile.running;
  }

  get state(): QueueState {
    const { running, limit, paused } = this.turnstile;
    return { waiting: this.waiting, running, concurrency: limit.value, paused };
  }

  watch(): Observable<QueueState> {
    return this.#changes.pipe(
      map(() => this.state),
      distinctUntilChanged(isSameState),
    );
  }

  /** Announces a new task and returns its id. */
  enrol(): number {
    const id = this.#nextId++;
    this.note({ type: 'queued', id });
    return id;
  }

  /** Strikes a member off. Without `ok`, it was cancelled. */
  part(member: Member, ok: boolean | undefined, result: unknown): void {
    const { id } = member;
    this.members.remove(member);
    if (ok === undefined) this.note({ type: 'cancelled', id });
    else if (ok) this.note({ type: 'fulfilled', id, value: result });
    else this.note({ type: 'rejected', id, reason: result });
  }

  /** Lets an adaptive limit learn from an attempt that has just left the turnstile. */
  learn(round: number | undefined, ok: boolean, result: unknown): void {
    const { limit, running } = this.turnstile;
    limit.record?.(round, running + 1, ok, result);
  }

  note(event: QueueEvent): void {
    if (this.events.observed) this.#news.push(event);
  }

  whenIdle(): Promise<void> {
    return new Promise((resolve) => {
      if (this.members.size === 0) resolve();
      else this.#whenIdle.push(resolve);
    });
  }

  #publish(): void {
    if (this.room.offer()) this.turnstile.advance();
    const concurrency = this.turnstile.limit.value;
    if (concurrency !== this.#announcedLimit) this.note({ type: 'resized', concurrency });
    this.#announcedLimit = concurrency;

    for (let event; (event = this.#news.shift());) this.events.next(event);
    if (this.#changes.observed) this.#changes.next();
    if (this.members.size === 0 && this.#whenIdle.length > 0)
      for (const resolve of this.#whenIdle.splice(0)) resolve();
  }
}

function isSameState(a: QueueState, b: QueueState): boolean {
  return (Object.keys(a) as (keyof QueueState)[]).every((key) => a[key] === b[key]);
}
