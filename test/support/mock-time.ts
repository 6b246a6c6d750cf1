import { AsyncLocalStorage } from 'node:async_hooks';
import { turn } from './promises';

// Not 0, which p-queue takes for the end of a rate window.
const START = Date.UTC(2030, 0);

/** Milliseconds since `inMockTime` began. */
export const now = () => Date.now() - START;

export const sleep = <T>(ms: number, value?: T) =>
  new Promise<T | undefined>((resolve) => setTimeout(() => resolve(value), ms));

/**
 * Virtual time for code that uses promises. Runs `body` on a mock clock that goes on
 * for `untilMs` in steps of `stepMs`, and says how and when its promise settled, if it did.
 */
export async function inMockTime(body: () => unknown, untilMs = 1_000, stepMs = 10) {
  const real = timerFunctions();
  const clock = jasmine.clock().install();
  clock.mockDate(new Date(START));
  const mocked = timerFunctions();

  // A socket of an earlier spec may close meanwhile, and must find the real timers when it does.
  const inside = new AsyncLocalStorage();
  let calls = 0;
  for (const name in real) {
    globalThis[name] = (...args) =>
      inside.getStore() ? (calls++, mocked[name](...args)) : real[name](...args);
  }

  async function play() {
    let ending: { value?: unknown; error?: unknown; at?: number } = {};
    new Promise((resolve) => resolve(body())).then(
      (value) => (ending = { value, at: now() }),
      (error) => (ending = { error, at: now() }),
    );
    for (; now() <= untilMs; clock.tick(stepMs)) {
      // Timers of 0 ms, and the promises that they settle, belong to this same moment.
      await turn();
      for (let before = -1; before !== calls; await turn()) {
        before = calls;
        clock.tick(0);
      }
    }
    return ending;
  }

  try {
    return await inside.run(true, play);
  } finally {
    inside.disable();
    Object.assign(globalThis, mocked);
    clock.uninstall();
  }
}

const timerFunctions = () => ({ setTimeout, clearTimeout, setInterval, clearInterval });
