import {
  HttpBackend,
  HttpErrorResponse,
  HttpResponse,
  type HttpRequest,
} from '@angular/common/http';
import type { Provider } from '@angular/core';
import { defer, map, timer } from 'rxjs';

export const LATENCY_MS = 100;

/** A server that acts on a request as soon as it is sent, and whose reply takes `LATENCY_MS`. */
export function provideServer(
  answer: (request: HttpRequest<unknown>) => { status: number; body?: unknown },
): Provider {
  const handle = (request: HttpRequest<unknown>) =>
    defer(() => {
      const reply = answer(request);
      return timer(LATENCY_MS).pipe(
        map(() => {
          if (reply.status < 200 || reply.status > 299) throw new HttpErrorResponse(reply);
          return new HttpResponse(reply);
        }),
      );
    });
  return { provide: HttpBackend, useValue: { handle } };
}
