/** Below this, as in a linked list, objects are told apart by identity. */
const MAX_DEPTH = 32;

/**
 * Returns a function that writes a value down, so that it can be compared later even if it has been
 * changed meanwhile. Plain objects and arrays are written by value, and anything else by identity.
 */
export function createFingerprinter(): (value: unknown) => string {
  const ids = new WeakMap<object, number>();
  let nextId = 0;

  function print(value: unknown, seen: Map<object, number>, depth: number): string {
    if (typeof value === 'string') return JSON.stringify(value);
    if (Object(value) !== value) return `${typeof value}:${String(value)}`;
    const object = value as Record<string, unknown>;
    const isArray = Array.isArray(object);
    if (depth > MAX_DEPTH || !(isArray || isPlain(object))) {
      if (!ids.has(object)) ids.set(object, nextId++);
      return `#${ids.get(object)}`;
    }
    if (seen.has(object)) return `^${seen.get(object)}`;
    seen.set(object, seen.size);
    const members = Object.keys(object)
      .sort()
      .map((name) => JSON.stringify(name) + print(object[name], seen, depth + 1));
    return isArray ? `[${members.join()}]` : `{${members.join()}}`;
  }

  return (value) => print(value, new Map(), 0);
}

/** By the length of its prototype chain, so that an object from another realm counts too. */
function isPlain(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  return !prototype || !Object.getPrototypeOf(prototype);
}
