import { throwError, type Unsubscribable } from 'rxjs';

/** Unsubscribes. A teardown that throws is reported as RxJS reports any error with no handler. */
export function dispose(subscription: Unsubscribable | undefined): void {
  try {
    subscription?.unsubscribe();
  } catch (error) {
    throwError(() => error).subscribe();
  }
}

let postponed: Set<() => void> | undefined;

/**
 * Cancels many tasks as one act. Without this, each slot that one of them frees in a shared queue
 * would start the next of them, only to have it cancelled a moment later.
 */
export function cancelTogether(cancel: () => void): void {
  if (postponed) {
    cancel();
    return;
  }
  const refills = (postponed = new Set());
  try {
    cancel();
  } finally {
    postponed = undefined;
    for (const refill of refills) refill();
  }
}

/** Calls `refill` now or, inside `cancelTogether`, once at its end. */
export function afterCancelling(refill: () => void): void {
  if (postponed) postponed.add(refill);
  else refill();
}
