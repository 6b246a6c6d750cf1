import { Observable, type Subscriber } from 'rxjs';
import { Clock } from './clock';

/** Where one case is played: its clock, the user code that it hands out, and the faults seen. */
export class Stage {
  readonly clock = new Clock();
  #subscriptions = 0;
  #timeline: string[] = [];
  // The library turns what a callback throws into an outcome, so a fault is kept and thrown later.
  #fault: string | undefined;

  get now() {
    return this.clock.now;
  }

  /** Adds a line to the timeline that is shown with a fault. */
  note(what: string) {
    if (!this.#fault) this.#timeline.push(`${this.now} ms: ${what}`);
  }

  expect(condition: unknown, fault: string) {
    if (!condition) this.#fault ??= `At ${this.now} ms, ${fault}`;
  }

  expectSame(actual: unknown, expected: unknown, what: string) {
    const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
    this.expect(got === wanted, `${what}: ${got} instead of ${wanted}`);
  }

  /** Calls `act` after `ms`, or at once without. It must have no subscriber left in the end. */
  later<T>(ms: number | undefined, act: (subscriber: Subscriber<T>) => void) {
    return new Observable<T>((subscriber) => {
      this.#subscriptions++;
      subscriber.add(() => this.#subscriptions--);
      return ms === undefined ? act(subscriber) : this.clock.after(ms, () => act(subscriber));
    });
  }

  /** Answers with what `give` returns or throws: as it is, by a promise or by an Observable. */
  respond<T>({ kind, ms }: { kind: string; ms: number }, give: () => T) {
    if (kind === 'value') return give();
    if (kind === 'promise') {
      return new Promise<void>((resolve) => this.clock.after(ms, resolve)).then(give);
    }
    return this.later<T>(kind === 'of' ? undefined : ms, (subscriber) => {
      try {
        subscriber.next(give());
        subscriber.complete();
      } catch (reason) {
        subscriber.error(reason);
      }
    });
  }

  /** Lets time run out, and throws the first fault. */
  async run({ atRest = () => {}, atEnd = () => {} }) {
    await this.clock.run(() => {
      atRest();
      this.#throwFault();
    });
    atEnd();
    this.expect(this.#subscriptions === 0, 'a subscription was left');
    this.#throwFault();
  }

  #throwFault() {
    if (this.#fault) throw new Error([this.#fault, ...this.#timeline].join('\n  '));
  }
}
