import fc from 'fast-check';

// For a longer run: MODEL_RUNS=200000 MODEL_SEED=7 npm test -- --filter=model
const runs = Number(process.env.MODEL_RUNS ?? 5000);
const seed = Number(process.env.MODEL_SEED ?? 1);

/** Defines a spec that plays its `share` of the MODEL_RUNS cases, and shrinks one that throws. */
export function itFinds<T>(
  what: string,
  share: number,
  { scenarios, play }: { scenarios: fc.Arbitrary<T>; play: (scenario: T) => unknown },
) {
  it(
    `finds ${what}`,
    async () => {
      const property = fc.asyncProperty(scenarios, async (scenario) => void (await play(scenario)));
      // The cases make many errors, and long stack traces would take most of the time.
      const { stackTraceLimit } = Error;
      Error.stackTraceLimit = 3;
      const result = await fc.check(property, { seed, numRuns: Math.ceil(runs * share) });
      Error.stackTraceLimit = stackTraceLimit;
      const error = result.errorInstance as Error;
      const scenario = JSON.stringify(result.counterexample?.[0]);
      expect(result.failed)
        .withContext(`Case ${result.numRuns} of seed ${seed}: ${scenario}\n${error?.message}\n`)
        .toBeFalse();
    },
    Math.max(300_000, runs * 20),
  );
}
