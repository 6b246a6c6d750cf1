import { Observable, Subject } from 'rxjs';
import { hasMethod, isObject } from '../checks.js';

/**
 * Whether a value is a hot Observable that later values of its own stream may feed: a window, a
 * group, or anything piped from one. A cold Observable is not, nor is one that replays.
 */
export function isWindow(value: unknown): boolean {
  if (!(value instanceof Observable)) return false;
  return value.source ? isWindow(value.source) : value.constructor === Subject || 'key' in value;
}

/** Whether a value is a window or has one near its top, as `{ key, window$ }` does. */
export function holdsWindow(value: unknown, depth = 2): boolean {
  if (isWindow(value)) return true;
  if (depth === 0 || !isObject(value) || ArrayBuffer.isView(value)) return false;
  // Through descriptors, so that no getter of the item is run.
  const members = Object.getOwnPropertyDescriptors(
    Array.isArray(value) ? value.slice(0, 9) : value,
  );
  return Object.values(members).some((member) => holdsWindow(member.value, depth - 1));
}

/** Whether a value is work that cannot be looked into: a function, a promise or an Observable. */
export function isWork(value: unknown): boolean {
  return typeof value === 'function' || hasMethod(value, 'then') || value instanceof Observable;
}
