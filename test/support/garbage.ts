import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { turn } from './promises';

export async function collectGarbage() {
  setFlagsFromString('--expose-gc');
  await turn();
  runInNewContext('gc')();
}

/**
 * Counts the references that something still holds. V8's background compiler holds a few objects
 * while it works, so this collects again for as long as there are more than `expected`.
 */
export async function countAlive(references: WeakRef<object>[], expected: number) {
  for (let round = 0; ; round++) {
    await collectGarbage();
    const alive = references.filter((reference) => reference.deref()).length;
    if (alive <= expected || round === 30) return alive;
  }
}
