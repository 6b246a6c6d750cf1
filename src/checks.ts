import { isObservable, noop } from 'rxjs';

/** Throws unless `value` is acceptable. `label` names it, as in `settleAll: concurrency`. */
export type Check = (value: unknown, label: string) => void;

/** One check for each member of an options object. */
export type Checks<Options> = { readonly [Name in keyof Options]-?: Check };

/** The longest delay that a timer can hold. */
const MAX_MS = 2 ** 31 - 1;

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === 'object' && value !== null;
}

export function hasMethod(value: unknown, name: PropertyKey): boolean {
  return typeof (value as Record<PropertyKey, unknown> | undefined)?.[name] === 'function';
}

export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return `${value}n`;
  if (Array.isArray(value)) return 'an array';
  if (isObservable(value)) return 'an Observable';
  if (hasMethod(value, 'then')) return 'a promise';
  return isObject(value) ? 'an object' : String(value);
}

export function refuse(value: unknown, label: string, accepts: string, Kind = TypeError): never {
  throw new Kind(`${label} must be ${accepts}; got ${describe(value)}`);
}

/**
 * Keeps a promise that nobody awaits yet from raising an unhandled rejection. Its own `then` is not
 * used, because that would start a lazy one.
 */
export function expectRejection(value: unknown): void {
  if (!isObject(value) || value[Symbol.toStringTag] !== 'Promise') return;
  try {
    void Promise.prototype.then.call(value, null, noop);
  } catch {
    // Only a lazy or an imitated promise gets here, and neither rejects unasked.
  }
}

/** Returns what a callback gave, unless that is an answer for later, which would pass for `true`. */
export function atOnce<T>(result: T, label: string): T {
  if (isObject(result) && (hasMethod(result, 'then') || isObservable(result))) {
    expectRejection(result);
    refuse(result, label, 'given at once');
  }
  return result;
}

/** Returns the key that a callback gave. An Observable can stand for a thing, as a socket's does. */
export function checkKey(key: unknown, label: string): unknown {
  return isObservable(key) ? key : atOnce(key, label);
}

/** Returns the number that a callback gave, if it passes `check`. */
export function checkResult(result: unknown, label: string, check: Check): number {
  check(atOnce(result, label), label);
  return result as number;
}

export function kind(accepts: string, isValid: (value: unknown) => boolean): Check {
  return (value, label) => {
    if (!isValid(value)) refuse(value, label, accepts);
  };
}

/** A `TypeError` for what is no number, and a `RangeError` for a number that is out of range. */
export function range(accepts: string, isValid: (value: number) => boolean): Check {
  return (value, label) => {
    if (typeof value !== 'number') refuse(value, label, accepts);
    if (!isValid(value)) refuse(value, label, accepts, RangeError);
  };
}

export function count(least: number, orElse = ''): Check {
  return range(`a whole number from ${least}${orElse}`, (n) => Number.isInteger(n) && n >= least);
}

export function countOrInfinity(least: number, orElse = ''): Check {
  const finite = count(least, ` or Infinity${orElse}`);
  return (value, label) => {
    if (value !== Infinity) finite(value, label);
  };
}

export const aFunction = kind('a function', (value) => typeof value === 'function');
export const aBoolean = kind('true or false', (value) => typeof value === 'boolean');
export const anObservable = kind('an Observable', isObservable);
export const aSignal = kind('an AbortSignal', (value) => hasMethod(value, 'addEventListener'));
export const aScheduler = kind(
  'an RxJS scheduler',
  (value) => hasMethod(value, 'schedule') && hasMethod(value, 'now'),
);
export const aDelay = range(`from 0 to ${MAX_MS} ms`, (ms) => ms >= 0 && ms <= MAX_MS);
export const aPeriod = range(`above 0 and at most ${MAX_MS} ms`, (ms) => ms > 0 && ms <= MAX_MS);
export const aCost = range('a finite number from 0', (cost) => cost >= 0 && cost < Infinity);
export const aPriority = range('a number', (priority) => !Number.isNaN(priority));

/** Checks an object's members. One that is `undefined` counts as left out. */
export function shape(checks: Readonly<Record<string, Check>>, ...required: string[]): Check {
  return (value, label) => {
    if (!isObject(value) || Array.isArray(value)) refuse(value, label, 'an object');
    for (const name in value) {
      if (value[name] !== undefined && !Object.hasOwn(checks, name)) {
        refuse(name, `${label} keys`, `among ${Object.keys(checks).join(', ')}`);
      }
    }
    for (const name in checks) {
      if (value[name] !== undefined || required.includes(name)) {
        checks[name]?.(value[name], `${label}.${name}`);
      }
    }
  };
}

/** Checks the options of the function called `name`. Each key of `needs` means nothing without its value. */
export function checkOptions(
  name: string,
  options: object,
  checks: Record<string, Check>,
  needs: Record<string, string> = { priority: 'queue', perKey: 'key' },
): void {
  shape(checks)(options, `${name}: options`);
  for (const [option, needed] of Object.entries(needs)) {
    const { [option]: value, [needed]: other } = options as Record<string, unknown>;
    if (value !== undefined && other === undefined) {
      refuse(value, `${name}: options.${option}`, `left out unless there is a ${needed}`);
    }
  }
}
