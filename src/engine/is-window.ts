import { Observable, Subject } from 'rxjs';
import { hasMethod, isObject } from '../checks.js';

/**
 * Whether a value is a hot Observable that later values of its own stream may feed: a window, a
 * group, or anything piped from one. A cold Observable is not.
 */
export function isWindow(value: unknown): boolean {
  return (
    value instanceof Observable &&
    (value instanceof Subject || 'key' in value || isWindow(value.source))
  );
}

/** Whether a value is a window or has one near its top, as `{ key, window$ }` does. */
export function holdsWindow(value: unknown, depth = 2): boolean {
  if (isWindow(value)) return true;
  const members = Array.isArray(value)
    ? value.slice(0, 9)
    : isObject(value) && value.constructor === Object && value;
  // Through descriptors, so that no getter of the item is run.
  return (
    depth > 0 &&
    Object.values(Object.getOwnPropertyDescriptors(members)).some((member) =>
      holdsWindow(member.value, depth - 1),
    )
  );
}

/** Whether a value is work that cannot be looked into: a function, a promise or an Observable. */
export function mayHideWindow(value: unknown): boolean {
  return typeof value === 'function' || hasMethod(value, 'then') || value instanceof Observable;
}
