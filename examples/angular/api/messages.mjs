// The API behind the dialog that deletes messages.
const MESSAGES = 2_000;

/** Every 250th message is locked, until the first try to delete it has been refused. */
export function createMessages() {
  let ids, locked;

  function restore() {
    ids = new Set(Array.from({ length: MESSAGES }, (_, index) => index + 1));
    locked = new Set([...ids].filter((id) => id % 250 === 0));
  }

  function remove(id) {
    if (locked.delete(id)) return 423;
    return ids.delete(id) ? 200 : 404;
  }

  restore();
  /** A message is gone as soon as its request arrives, whether or not the client waits for the reply. */
  return function answer({ pathname }, method) {
    if (method === 'DELETE') return { status: remove(Number(pathname.split('/')[3])), pace: 0.1 };
    if (method === 'PUT') restore();
    return { body: [...ids], pace: 0 };
  };
}
