import {
  concatWith,
  identity,
  ignoreElements,
  timer,
  type MonoTypeOperatorFunction,
  type SchedulerLike,
} from 'rxjs';

/** Puts off a wave's completion by `ms`. */
export function restFor<T>(ms: number, scheduler: SchedulerLike): MonoTypeOperatorFunction<T> {
  return ms > 0 ? concatWith(timer(ms, scheduler).pipe(ignoreElements())) : identity;
}
