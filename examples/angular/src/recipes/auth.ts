import {
  HttpBackend,
  HttpClient,
  provideHttpClient,
  withInterceptors,
  type HttpErrorResponse,
  type HttpInterceptorFn,
} from '@angular/common/http';
import { inject, Injectable } from '@angular/core';
import { catchError, firstValueFrom, from, switchMap } from 'rxjs';
import { queueInterceptor } from '../app/api-queue';

@Injectable({ providedIn: 'root' })
export class Session {
  private readonly http = new HttpClient(inject(HttpBackend)); // has no interceptors
  token = Promise.resolve(''); // set this when the user signs in

  /** Asks once, however many requests found that the token had expired. */
  refresh(expired: Promise<string>) {
    if (this.token !== expired) return this.token;
    const token$ = this.http.post('/api/refresh', null, { responseType: 'text' });
    this.token = firstValueFrom(token$).catch((error: HttpErrorResponse) => {
      // Only a refusal is final. After any other failure, the next 401 asks again.
      if (![400, 401, 403].includes(error.status)) this.token = expired;
      throw error;
    });
    return this.token;
  }
}

export const authInterceptor: HttpInterceptorFn = (request, next) => {
  const session = inject(Session);
  const { token } = session;
  const send = (bearer: string) =>
    next(request.clone({ setHeaders: { Authorization: `Bearer ${bearer}` } }));
  const resend = (error: HttpErrorResponse) => {
    if (error.status !== 401) throw error;
    return from(session.refresh(token)).pipe(switchMap(send));
  };
  return from(token).pipe(switchMap((bearer) => send(bearer).pipe(catchError(resend))));
};

export const httpProviders = provideHttpClient(
  withInterceptors([queueInterceptor, authInterceptor]),
);
