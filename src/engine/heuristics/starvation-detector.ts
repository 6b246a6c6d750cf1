/** How many times values from elsewhere may take the room that a paused producer waits for. */
const PATIENCE = 1000;

/**
 * Tells when a paused producer would never get its turn, because a timer such as `bufferTime`'s keeps
 * the consumer full. Empty buffers give that away sooner.
 */
export class StarvationDetector {
  #overtaken = 0;
  #hasFreedRoom = false;

  /** Hears that the consumer has finished with a value. */
  roomFreed(): void {
    this.#hasFreedRoom = true;
  }

  /** Counts a value that no producer is emitting, and returns whether there have been too many. */
  overtake(value: unknown, isProducerWaiting: boolean): boolean {
    if (isProducerWaiting && this.#hasFreedRoom) {
      this.#overtaken += Array.isArray(value) && value.length === 0 ? PATIENCE / 2 : 1;
    }
    this.#hasFreedRoom = false;
    return this.#overtaken > PATIENCE;
  }

  /** Hears that the producers have had a turn. */
  reset(): void {
    this.#overtaken = 0;
  }
}
