import { Subscription, type SchedulerLike } from 'rxjs';

/** Virtual time that, unlike `TestScheduler`, lets promises settle between its timers. */
export class Clock {
  #now = 0;
  #timers: { at: number; work: () => void; owner: string }[] = [];

  /** A scheduler whose timers can be told apart from the others. */
  schedulerFor(owner: string) {
    return {
      now: () => this.#now,
      schedule: (work, delay = 0) => this.after(delay, work, owner),
    } as SchedulerLike;
  }

  get now() {
    return this.#now;
  }

  after(delay: number, work: () => void, owner = 'test') {
    const timer = { at: this.#now + delay, work, owner };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return new Subscription(() => {
      this.#timers = this.#timers.filter((other) => other !== timer);
    });
  }

  timersOf(owner: string) {
    return this.#timers.filter((timer) => timer.owner === owner).length;
  }

  /** Runs every timer, and calls `atRest` whenever all that is due at one time has happened. */
  async run(atRest: () => void) {
    for (let turns = 0; turns < 100_000; turns++) {
      await new Promise(process.nextTick);
      if (this.#timers[0]?.at !== this.#now) atRest();
      const timer = this.#timers.shift();
      if (!timer) return;
      this.#now = timer.at;
      timer.work();
      await undefined;
    }
    throw new Error('The run never ends');
  }
}
