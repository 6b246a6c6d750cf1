/**
 * Returns a function that writes a value down, so that it can be compared later even if it has been
 * changed meanwhile. Plain objects and arrays are written by value, and anything else by identity.
 */
export function createFingerprinter(): (value: unknown) => string {
  const ids = new WeakMap<object, number>();
  let nextId = 0;

  function print(value: unknown, ancestors: unknown[]): string {
    if (typeof value === 'string') return JSON.stringify(value);
    if (Object(value) !== value) return `${typeof value}:${String(value)}`;
    const object = value as Record<string, unknown>;
    if (ancestors.includes(object)) return `^${ancestors.indexOf(object)}`;
    const path = [...ancestors, object];
    if (Array.isArray(object)) return `[${object.map((entry) => print(entry, path)).join()}]`;
    if (isPlain(object)) {
      const members = Object.keys(object).map((name) => print([name, object[name]], path));
      return `{${members.sort().join()}}`;
    }
    if (!ids.has(object)) ids.set(object, nextId++);
    return `#${ids.get(object)}`;
  }

  return (value) => print(value, []);
}

/** By the length of its prototype chain, so that an object from another realm counts too. */
function isPlain(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  return !prototype || !Object.getPrototypeOf(prototype);
}
