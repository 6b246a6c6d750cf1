/** Keeps count of what has been spent of one quota. */
export interface Meter {
  /**
   * When `amount` more fits: a time that may have passed, or `Infinity` if it never does. Without
   * `amount`, when the whole quota is free again.
   */
  availableAt(amount?: number): number;
  spend(amount: number, now: number): void;
}

/** Lets ten costs of 0.1 fit a limit of 1 in spite of rounding. */
const TOLERANCE = 1 + 1e-9;

/** Allows `limit` within any `intervalMs`. */
export function slidingWindow(limit: number, intervalMs: number): Meter {
  /** Recent starts, each with the total up to and including it. */
  const starts: { at: number; total: number }[] = [];
  let total = 0;
  return {
    availableAt(amount = limit) {
      const excess = total + amount - limit * TOLERANCE;
      if (excess <= 0) return 0;
      // The oldest starts must leave the window, up to the one that makes up the excess.
      let low = 0;
      for (let high = starts.length; low < high;) {
        const middle = (low + high) >> 1;
        if ((starts[middle]?.total as number) < excess) low = middle + 1;
        else high = middle;
      }
      return (starts[low]?.at ?? Infinity) + intervalMs;
    },
    spend(amount, now) {
      // Old starts go half a log at a time, which takes constant time for each.
      const half = starts.length >> 1;
      const middle = starts[half];
      if (middle && middle.at + intervalMs <= now) {
        starts.splice(0, half + 1);
        for (const start of starts) start.total -= middle.total;
        total -= middle.total;
      }
      starts.push({ at: now, total: (total += amount) });
    },
  };
}

/** Holds `burst` tokens, starts full, and gains `limit` in each `intervalMs`. */
export function tokenBucket(limit: number, intervalMs: number, burst: number): Meter {
  /** The tokens that were missing at the time `at`, times `intervalMs`: whole numbers stay whole. */
  let debt = 0;
  let at = 0;
  return {
    availableAt(amount = burst) {
      if (debt / intervalMs + amount <= burst * TOLERANCE) return 0;
      if (amount > burst * TOLERANCE) return Infinity;
      return at + (debt + (amount - burst) * intervalMs) / limit;
    },
    spend(amount, now) {
      debt = Math.max(0, debt - (now - at) * limit) + amount * intervalMs;
      at = now;
    },
  };
}
