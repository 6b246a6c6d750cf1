import { isObservable } from 'rxjs';
import { isObject } from '../../checks.js';

/**
 * Whether a value is a hot Observable that later values of its own stream may feed: a window, a
 * group, or anything piped from one. A cold Observable is not, nor is one that replays.
 */
export function isWindow(value: unknown): boolean {
  if (!isObservable(value)) return false;
  return value.source ? isWindow(value.source) : isPlainSubject(value) || 'key' in value;
}

/** Whether a value is a window or has one near its top, as `{ key, window$ }` does. */
export function holdsWindow(value: unknown, depth = 2): boolean {
  return isWindow(value) || (depth > 0 && membersOf(value).some((m) => holdsWindow(m, depth - 1)));
}

/** Whether a value or one of its members is work: a function, a promise or an Observable. */
export function holdsWork(value: unknown): boolean {
  return isWork(value) || membersOf(value).some(isWork);
}

function isWork(value: unknown): boolean {
  return typeof value === 'function' || (isObject(value) && 'then' in value) || isObservable(value);
}

/** By its own class's method, so that a `Subject` of a second copy of RxJS counts and a subclass does not. */
function isPlainSubject(value: unknown): boolean {
  return (
    isObservable(value) && Object.hasOwn(Object.getPrototypeOf(value) as object, 'asObservable')
  );
}

/** RxJS never hands out a window as a bare `Subject`, so one in a record is the user's own. */
function membersOf(value: unknown): unknown[] {
  if (!isObject(value) || ArrayBuffer.isView(value)) return [];
  // Through descriptors, so that no getter of the item is run.
  const members = Object.getOwnPropertyDescriptors(
    Array.isArray(value) ? value.slice(0, 9) : value,
  );
  return Object.values(members)
    .map((member): unknown => member.value)
    .filter((member) => !isPlainSubject(member));
}
