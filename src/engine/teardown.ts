import { throwError, type Unsubscribable } from 'rxjs';

/** Reports an error as RxJS reports any that has no handler. */
export function report(error: unknown): void {
  throwError(() => error).subscribe();
}

/** Unsubscribes, and goes on even if a teardown throws. */
export function dispose(subscription: Unsubscribable | undefined): void {
  try {
    subscription?.unsubscribe();
  } catch (error) {
    report(error);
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
