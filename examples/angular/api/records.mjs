// The API behind the page of operators.
const RECORDS = 30;
const PAGE_SIZE = 10;

/**
 * Returns a reply, with its `pace`: how long it takes, as a multiple of the server's latency. Every
 * ninth record fails on every other try, and record 12 is first told to come back later.
 */
export function answerForRecords({ pathname, searchParams }, isFirstTry) {
  const [, , resource, idText] = pathname.split('/');
  const id = Number(idText);
  if (id === 12 && isFirstTry) return { status: 429, headers: { 'Retry-After': '1' }, pace: 0.1 };
  if (id % 9 === 0 && isFirstTry) return { status: 500, pace: 0.5 };
  if (idText) return { body: { id }, pace: 0.4 + ((id * 7) % 10) / 8 };
  if (resource === 'me') return { body: { name: 'demo account' }, pace: 0.2 };
  const offset = Number(searchParams.get('offset'));
  const ids = Array.from({ length: PAGE_SIZE }, (_, index) => offset + index + 1);
  const next = offset + PAGE_SIZE < RECORDS ? offset + PAGE_SIZE : null;
  return { body: { items: ids.map((id) => ({ id, name: `record ${id}` })), next }, pace: 0.4 };
}
