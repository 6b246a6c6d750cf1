import { AsyncLocalStorage } from 'node:async_hooks';
import { Subscription, type SchedulerLike } from 'rxjs';

/** On whose behalf code runs. A timer of the clock carries it along, as a real one does. */
export const currentUser = new AsyncLocalStorage<string>();

/** Virtual time that, unlike `TestScheduler`, lets promises settle between its timers. */
export class Clock {
  #now = 0;
  #timers: { at: number; work: () => void; owner: string }[] = [];

  /** A scheduler whose timers can be told apart from the others. */
  schedulerFor(owner: string) {
    return {
      now: () => this.#now,
      schedule: (work, delay, state) => this.#actionFor(work, owner).schedule(state, delay),
    } as SchedulerLike;
  }

  /** Stock operators repeat their work by calling `this.schedule` from inside it. */
  #actionFor(work, owner: string) {
    const action = Object.assign(new Subscription(), {
      schedule: (state: unknown, delay = 0) => {
        action.add(this.after(delay, () => work.call(action, state), owner));
        return action;
      },
    });
    return action;
  }

  get now() {
    return this.#now;
  }

  after(delay: number, work: () => void, owner = 'test') {
    const user = currentUser.getStore();
    const timer = {
      at: this.#now + delay,
      work: user ? () => currentUser.run(user, work) : work,
      owner,
    };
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
      await new Promise(setImmediate);
      if (this.#timers[0]?.at !== this.#now) atRest();
      const timer = this.#timers.shift();
      if (!timer) return;
      this.#now = timer.at;
      timer.work();
    }
    throw new Error('The run never ends');
  }
}
