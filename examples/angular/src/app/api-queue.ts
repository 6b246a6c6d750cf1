import { HttpContextToken, HttpErrorResponse, type HttpInterceptorFn } from '@angular/common/http';
import { inject, InjectionToken } from '@angular/core';
import { TaskQueue } from 'rxjs-bulk';

const isThrottled = (reason: unknown) =>
  reason instanceof HttpErrorResponse && reason.status === 429;

/** One limit for every request. Retrying here lets one Retry-After hold them all. */
export const API_QUEUE = new InjectionToken('API_QUEUE', {
  factory: () => new TaskQueue({ concurrency: 4, retry: { retries: 3, when: isThrottled } }),
});

/** A request with a higher priority overtakes those that wait. */
export const PRIORITY = new HttpContextToken(() => 0);

export const queueInterceptor: HttpInterceptorFn = (request, next) =>
  inject(API_QUEUE).run(() => next(request), { priority: request.context.get(PRIORITY) });
