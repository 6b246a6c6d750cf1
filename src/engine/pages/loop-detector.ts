/**
 * Returns a function that is told each page in turn, and says whether it has come before.
 *
 * This is Gosper's algorithm: it keeps one page for each power of two, and meets one of those again
 * before any cycle has been round twice. Items are costly to write down, so that begins only once a
 * cursor repeats, which takes one more round.
 */
export function createLoopDetector(): (
  cursor: string,
  next: string,
  printItems: () => string,
) => boolean {
  const kept: { cursor: string; items: string | undefined }[] = [];
  /** The pages at which a kept cursor came again before its items were known. */
  const suspects = new Set<string>();
  let previous: string | undefined;
  let isWary = false;
  let count = 0;

  return (cursor, next, printItems) => {
    const earlier = kept.filter((page) => page.cursor === cursor);
    isWary ||= next === cursor || earlier.length > 0;
    const items = isWary ? printItems() : undefined;
    if (items !== undefined) {
      const page = `${cursor} ${items}`;
      if (page === previous || suspects.has(page)) return true;
      if (earlier.some((other) => other.items === items)) return true;
      previous = page;
      for (const other of earlier.filter((other) => other.items === undefined)) {
        other.items = items;
        suspects.add(page);
      }
    }
    count++;
    // The place is the number of zero bits at the end of `count`.
    kept[31 - Math.clz32(count & -count)] = { cursor, items };
    return false;
  };
}
