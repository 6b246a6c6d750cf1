// Appends "passed failed" to the file in TEST_TALLY, so that .ci/run can add up its test runs.
const { appendFileSync } = require('node:fs');

const counts = { passed: 0, failed: 0 };

jasmine.getEnv().addReporter({
  specDone({ status }) {
    if (status === 'passed' || status === 'failed') counts[status]++;
  },
  jasmineDone() {
    const file = process.env.TEST_TALLY;
    if (file) appendFileSync(file, `${counts.passed} ${counts.failed}\n`);
  },
});
