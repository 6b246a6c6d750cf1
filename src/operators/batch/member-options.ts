import { aFunction, type Checks } from '../../checks.js';

/** How the result of a call is shared out among its members. */
export interface MemberOptions<Entry> {
  /**
   * Gives the item that an entry answers, compared as in a `Map`, so that entries may come in any order
   * and number. Error entries are passed to it too. `null` entries and those that nobody asked for are
   * ignored, and of two the first wins. An item with no entry fails with `MissingError`, and is not
   * retried. Default: entries are matched by position.
   */
  itemOf?: ((entry: Entry) => unknown) | undefined;
  /**
   * For calls that are all or nothing. If a call fails and this returns `true`, its two halves are sent
   * in turn, and so on, until the member at fault fails alone. It is asked before `retry`, and never for
   * a single member. A split uses no retry. It may not return a promise. Default: never split.
   */
  splitWhen?: ((reason: unknown) => boolean) | undefined;
}

export const memberChecks: Checks<MemberOptions<never>> = {
  itemOf: aFunction,
  splitWhen: aFunction,
};
