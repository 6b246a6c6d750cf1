// Appends "passed failed" to the file in TEST_TALLY, so that .ci/run can count Vitest's tests too.
import { appendFileSync } from 'node:fs';

export default class Tally {
  onTestRunEnd(modules) {
    const count = (state) =>
      modules.flatMap(({ children }) => [...children.allTests(state)]).length;
    const file = process.env.TEST_TALLY;
    if (file) appendFileSync(file, `${count('passed')} ${count('failed')}\n`);
  }
}
