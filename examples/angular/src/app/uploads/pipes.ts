import { HttpErrorResponse } from '@angular/common/http';
import { Pipe } from '@angular/core';
import {
  distinctUntilChanged,
  interval,
  map,
  of,
  startWith,
  takeWhile,
  type Observable,
} from 'rxjs';

function duration(ms: number): string {
  return ms > 90_000 ? `${Math.round(ms / 60_000)} min` : `${Math.ceil(ms / 1000)} s`;
}

@Pipe({ name: 'duration' })
export class DurationPipe {
  readonly transform = duration;
}

/** Counts down to a time such as `retryAt`. It is empty, and holds no timer, once that has passed. */
@Pipe({ name: 'countdown' })
export class CountdownPipe {
  transform(until: number | undefined, prefix: string): Observable<string> {
    if (until === undefined) return of('');
    return interval(200).pipe(
      startWith(0),
      map(() => until - Date.now()),
      takeWhile((ms) => ms > 0, true),
      map((ms) => (ms > 0 ? prefix + duration(ms) : '')),
      distinctUntilChanged(),
    );
  }
}

@Pipe({ name: 'bytes' })
export class BytesPipe {
  transform(bytes: number): string {
    if (bytes >= 1e6) return `${(bytes / 1e6).toFixed(1)} MB`;
    return bytes >= 1e3 ? `${Math.round(bytes / 1e3)} kB` : `${Math.round(bytes)} B`;
  }
}

@Pipe({ name: 'failure' })
export class FailurePipe {
  transform(reason: unknown): string {
    if (!(reason instanceof HttpErrorResponse)) return String(reason ?? '');
    return reason.status ? `HTTP ${reason.status}` : 'could not be sent';
  }
}
