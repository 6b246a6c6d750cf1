import { HttpContextToken, HttpErrorResponse, type HttpInterceptorFn } from '@angular/common/http';
import { inject, InjectionToken, NgZone } from '@angular/core';
import { Observable } from 'rxjs';
import { TaskQueue } from 'rxjs-bulk';

/** The one limit for every request of the application. */
export const API_QUEUE = new InjectionToken('API_QUEUE', {
  factory: () => new TaskQueue({ concurrency: 4 }),
});

/** A request with a higher priority overtakes those that wait. */
export const PRIORITY = new HttpContextToken(() => 0);

const isThrottled = (reason: unknown): boolean =>
  reason instanceof HttpErrorResponse && reason.status === 429;

export const queueInterceptor: HttpInterceptorFn = (request, next) => {
  const send$ = inCallersZone(inject(NgZone), () => next(request));
  // Retrying here lets one Retry-After hold every request, not only its own.
  const retry = { retries: 3, when: isThrottled };
  return inject(API_QUEUE).run(() => send$, { priority: request.context.get(PRIORITY), retry });
};

/** Under zone.js, a queued task would otherwise run in the zone of whichever task freed its slot. */
export function inCallersZone<T>(zone: NgZone, work: () => Observable<T>): Observable<T> {
  const isInside = 'Zone' in globalThis && NgZone.isInAngularZone();
  return new Observable((subscriber) => {
    const start = () => work().subscribe(subscriber);
    return isInside ? zone.run(start) : zone.runOutsideAngular(start);
  });
}
