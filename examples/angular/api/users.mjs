// The API behind the table of orders.

/** Answers in the order of the ids, not of the request, and has no entry for user 13. */
export function answerForUsers(ids) {
  const known = ids.filter((id) => id !== 13).toSorted((a, b) => a - b);
  return { body: known.map((id) => ({ id, name: `User ${id}` })), pace: 0.5 };
}
