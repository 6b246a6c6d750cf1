// A new user's first program. It is given the libraries, so that it can run under import or require.
const assert = require('node:assert/strict');

module.exports = async ({ lastValueFrom, map, timer }, bulk) => {
  let read = 0;
  function* numbers() {
    while (read < 20) yield read++;
  }
  const double = (n, { attempt }) => {
    assert.ok(read <= n + 3, 'the source was read ahead');
    return attempt === 1 && n === 19
      ? Promise.reject(new Error('once'))
      : timer(1).pipe(map(() => n * 2));
  };
  const options = { queue: new bulk.TaskQueue(), retry: { retries: 1, delayMs: 1 } };
  const doubled$ = bulk
    .pull(numbers)
    .pipe(map(Number), bulk.sequential(double, options), bulk.allValues());
  console.log((await lastValueFrom(doubled$)).reduce((a, b) => a + b));
};
