import fc from 'fast-check';

export type ValueOf<A> = A extends fc.Arbitrary<infer V> ? V : never;

export const upTo = (max: number, min = 0) => fc.integer({ min, max });

/** Repeat a value to make it likelier. A failing case shrinks toward the first. */
export const oneOf = <const T>(...values: T[]) =>
  fc.noBias(upTo(values.length - 1)).map((position) => values[position]);

export const maybe = <T>(value: fc.Arbitrary<T>, oneIn = 2) =>
  fc.oneof(
    { withCrossShrink: true },
    { arbitrary: fc.constant(undefined), weight: oneIn - 1 },
    { arbitrary: value, weight: 1 },
  );

export const listOf = <T>(value: fc.Arbitrary<T>, maxLength: number, minLength = 0) =>
  fc.array(value, { minLength, maxLength, size: 'max' });

/** The members that say how user code answers, for `Stage.respond`. */
export const timing = (maxMs: number) => ({
  kind: oneOf('value', 'of', 'observable', 'observable', 'promise'),
  ms: upTo(maxMs),
});

/** The entry for a turn that counts from 0, starting over when the list runs out. */
export const inTurn = <T>(list: T[], turn: number) => list[turn % list.length];
