import { HttpClient } from '@angular/common/http';
import { inject } from '@angular/core';
import { patchState, signalStore, withMethods, withState } from '@ngrx/signals';
import { rxMethod } from '@ngrx/signals/rxjs-interop';
import { concatMap, from, Subject, tap } from 'rxjs';
import { settleAll, summarize } from 'rxjs-bulk';

export const ImportStore = signalStore(
  withState({ saved: 0, unsaved: 0 }),
  withMethods((store, http = inject(HttpClient)) => {
    const stop$ = new Subject<void>();
    const save = (name: string) => http.post('/api/users', { name });
    return {
      // Each call gets a run of its own, so a stop ends that run and not the method.
      importUsers: rxMethod<string[]>(
        concatMap((names) =>
          from(names).pipe(
            settleAll(save, { concurrency: 2, stopOn: stop$ }),
            summarize(),
            tap(({ fulfilled: saved, rejected: unsaved }) => patchState(store, { saved, unsaved })),
          ),
        ),
      ),
      stop: () => stop$.next(),
    };
  }),
);
