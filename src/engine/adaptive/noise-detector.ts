/** This many successes in a row show that slowing down has worked. */
const CALM = 50;
/** The streaks of refusals that it takes to measure a rate. A burst flatters the first ones. */
const STREAKS_TO_MEASURE = 2;
/** Slowing down is in vain if the gap grows this many times more after those, with no calm. */
const VAIN_STRETCH = 3;
/** It is also in vain if more than this share is still refused after this many streaks. */
const VAIN_SHARE = 0.55;
const VAIN_STREAKS = 5;
/** How many streaks are then taken for noise, before slowing down is tried again. */
const NOISY_STREAKS = 200;
/** This many long streaks in a row are a rate after all. */
const LONG_STREAKS = 3;
/** So are this many with no success between them, since chance would let some through. */
const UNBROKEN_STREAKS = 15;

/** How things stand at the end of a streak of refusals. */
interface Recovery {
  readonly isLong: boolean;
  /** The successes between the last streak and this one. */
  readonly successes: number;
  /** The share of the recent attempts that were refused. */
  readonly refusedShare: number;
  /** The gap between starts that the streak calls for. */
  readonly gapMs: number;
}

/** Tells refusals that have nothing to do with the rate: slowing down makes them no rarer. */
export class NoiseDetector {
  #streaksSinceCalm = 0;
  #measuredMs = 0;
  #longInARow = 0;
  #unbrokenInARow = 0;
  #vainInARow = 0;
  #noisyLeft = 0;

  /** Notes the end of a streak, and returns whether to take it for noise. */
  recovered(recovery: Recovery): boolean {
    this.#longInARow = recovery.isLong ? this.#longInARow + 1 : 0;
    this.#unbrokenInARow = recovery.successes === 0 ? this.#unbrokenInARow + 1 : 0;
    if (this.#longInARow >= LONG_STREAKS || this.#unbrokenInARow >= UNBROKEN_STREAKS) {
      this.#noisyLeft = 0;
    }
    if (this.#noisyLeft > 0) {
      this.#noisyLeft--;
      return true;
    }
    if (!this.#isInVain(recovery)) return false;
    this.#streaksSinceCalm = this.#vainInARow = 0;
    this.#noisyLeft = NOISY_STREAKS;
    return true;
  }

  #isInVain({ successes, refusedShare, gapMs }: Recovery): boolean {
    // Until something succeeds at the first try, the pace may simply be too fast still.
    if (successes === 0 && this.#streaksSinceCalm === 0) return false;
    if (successes >= CALM) this.#streaksSinceCalm = 0;
    if (++this.#streaksSinceCalm <= STREAKS_TO_MEASURE || gapMs < this.#measuredMs) {
      this.#measuredMs = gapMs;
    }
    this.#vainInARow = refusedShare > VAIN_SHARE ? this.#vainInARow + 1 : 0;
    return gapMs > VAIN_STRETCH * this.#measuredMs || this.#vainInARow >= VAIN_STREAKS;
  }
}
