/** An attempt that wants to start. */
export interface Entrant {
  readonly cost: number;
  readonly priority: number;
  /** Its place among equal priorities, if it took one before it lined up. */
  readonly place?: number;
  /** It may start now. */
  admit(): void;
  /** This attempt fails, whether it has started or not. A retry may follow. */
  interrupt(reason: unknown): void;
  /** The waiting task fails for good. */
  reject(reason: unknown): void;
}

/** How an attempt ended: with a value or with a reason. */
export interface Ending {
  readonly ok: boolean;
  readonly result: unknown;
}

/** An attempt's claim at an entrance, from lining up to its end. */
export interface Ticket {
  /** Spends the rate. Called at the moment the task is. */
  spend(): void;
  /** Gives up the place or the slot. With no ending, the attempt was cancelled. */
  leave(ending?: Ending): void;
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

/** An entrance that attempts pass by passing `first` and then `second`. */
export function inTurn(first: Entrance, second: Entrance): Entrance {
  return {
    get waiting() {
      return first.waiting + second.waiting;
    },
    get isCrowded() {
      return first.isCrowded || second.isCrowded;
    },
    maxCost: Math.min(first.maxCost, second.maxCost),
    issue(entrant) {
      let secondTicket: Ticket | undefined;
      const firstTicket = first.issue({
        cost: entrant.cost,
        priority: entrant.priority,
        admit() {
          secondTicket = second.issue(entrant);
          second.advance();
        },
        interrupt: (reason) => entrant.interrupt(reason),
        reject: (reason) => entrant.reject(reason),
      });
      return {
        spend() {
          firstTicket.spend();
          secondTicket?.spend();
        },
        leave(ending) {
          firstTicket.leave(ending);
          secondTicket?.leave(ending);
        },
      };
    },
    hold(ms) {
      first.hold(ms);
      second.hold(ms);
    },
    advance() {
      second.advance();
      first.advance();
    },
  };
}
