import type { Entrance, Ticket } from '../engine/limits/entrance.js';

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
        leave(ok, result) {
          firstTicket.leave(ok, result);
          secondTicket?.leave(ok, result);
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
