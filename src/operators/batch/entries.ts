// Reading the result of a call, which has an entry for each member of its batch.

import { atOnce, isObject, refuse } from '../../checks.js';

/**
 * The value of one member of `batchedEach`, whose task gives the array `Entries`.
 *
 * @example
 * ```ts
 * const id: MemberValue<(number | Error)[]> = 7;
 * ```
 */
export type MemberValue<Entries> = Entries extends readonly (infer Entry)[]
  ? unknown extends Entry
    ? Entry
    : Entry extends { name: 'HttpErrorResponse' }
      ? never
      : Entry extends Error
        ? // Any data with a `name` and a `message` extends `Error`, but lacks its optional members.
          keyof Error extends keyof Entry
          ? never
          : Entry
        : Entry
  : unknown;

/** The same with `itemOf`, which passes over `null` and `undefined`. */
export type MatchedValue<Entries> = Exclude<MemberValue<Entries>, null | undefined>;

/** What `itemOf` is given. */
export type EntryOf<Entries> = Entries extends readonly (infer Entry)[]
  ? Exclude<Entry, null | undefined>
  : unknown;

/** Stands where an item has no entry. */
export const MISSING = Symbol();

/** The entry of each of `items`, in their order: by `itemOf` if there is one, and else by position. */
export function entriesFor(
  items: readonly unknown[],
  result: unknown,
  name: string,
  itemOf: ((entry: never) => unknown) | undefined,
): readonly unknown[] {
  const label = `${name}: the result of task`;
  const expected = itemOf ? 'an array' : `an array of length ${items.length}, like its batch`;
  if (!Array.isArray(result)) refuse(result, label, expected);
  if (itemOf) return match(items, result, itemOf, `${name}: the result of itemOf`);
  if (result.length === items.length) return result;
  throw new TypeError(`${label} must be ${expected}; got one of length ${result.length}`);
}

function match(
  items: readonly unknown[],
  entries: readonly unknown[],
  itemOf: (entry: never) => unknown,
  label: string,
): unknown[] {
  const entryByItem = new Map<unknown, unknown>();
  for (const item of items) entryByItem.set(item, MISSING);
  for (const entry of entries) {
    if (entry === null || entry === undefined) continue;
    const item = itemOf(entry as never);
    const found = entryByItem.get(item);
    if (found === MISSING) entryByItem.set(item, entry);
    // A promise that is no item comes from an `async` function, and would leave every item missing.
    else if (found === undefined) atOnce(item, label);
  }
  return items.map((item) => entryByItem.get(item));
}

export function isError(entry: unknown): boolean {
  return (
    isObject(entry) &&
    (entry instanceof Error ||
      // An error from another realm, such as a test runner's sandbox.
      Object.prototype.toString.call(entry) === '[object Error]' ||
      // Angular's only looks like an `Error`.
      entry.name === 'HttpErrorResponse')
  );
}
