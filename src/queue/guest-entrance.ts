import type { Subscription } from 'rxjs';
import type { Entrance, Entrant, Ticket } from '../engine/limits/entrance.js';
import type { Turn } from '../engine/limits/turnstile.js';
import type { Ledger } from './ledger.js';
import type { RoomWaiter } from './waiting-room.js';

/** More attempts than this stay in their operator's line, where waiting takes far less memory. */
const MAX_WAITING = 100_000;

/** The way into a queue for the attempts of one subscription. Each attempt is one task there. */
export class GuestEntrance implements Entrance {
  waiting = 0;
  readonly maxCost: number;
  readonly #ledger: Ledger;
  readonly #owner: Subscription;
  readonly #wake: () => void;

  constructor(ledger: Ledger, owner: Subscription, wake: () => void) {
    this.#ledger = ledger;
    this.#owner = owner;
    this.#wake = wake;
    this.maxCost = ledger.turnstile.maxCost;
  }

  get isCrowded(): boolean {
    return this.waiting >= MAX_WAITING;
  }

  issue(entrant: Entrant): Ticket {
    const ledger = this.#ledger;
    const { room, turnstile } = ledger;
    let turn: Turn | undefined;
    let round: number | undefined;
    const guest = {
      cost: entrant.cost,
      priority: entrant.priority,
      owner: this.#owner,
      id: 0,
      seat: -1,
      isWaiting: true,
      admit: () => {
        guest.isWaiting = false;
        this.waiting--;
        entrant.admit();
        this.#wake();
      },
      interrupt: (reason: unknown) => {
        entrant.interrupt(reason);
        this.#wake();
      },
      reject: (reason: unknown) => entrant.reject(reason),
    };
    const waiter: RoomWaiter = room.wait(() => {
      guest.id = ledger.enrol();
      ledger.members.add(guest);
      turn = turnstile.issue(guest);
    });
    this.waiting++;
    room.offer();

    return {
      spend() {
        round = turnstile.limit.round;
        turn?.spend();
        ledger.note({ type: 'started', id: guest.id });
      },
      leave: (ok, result) => {
        if (guest.isWaiting) this.waiting--;
        guest.isWaiting = false;
        if (!turn) {
          room.leave(waiter);
          return;
        }
        ledger.part(guest, ok, result);
        turn.leave();
        if (ok !== undefined) ledger.learn(round, ok, result);
      },
    };
  }

  hold(ms: number): void {
    this.#ledger.turnstile.hold(ms);
  }

  advance(): void {
    this.#ledger.turnstile.advance();
  }
}
