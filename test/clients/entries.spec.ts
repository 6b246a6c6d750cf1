import '@angular/compiler';
import { HttpErrorResponse } from '@angular/common/http';
import { from } from 'rxjs';
import { marbles, record, spyOnStarts } from '../../marbles/helpers';
import { batchedEach } from '../../src';

describe("Angular's HttpErrorResponse as an entry of batchedEach", () => {
  it(
    'fails its member, which is retried by its status, while a lookalike is a value',
    marbles(({ flush }) => {
      const entries = {
        a: { name: 'Ada', message: 'Hello', status: 500 },
        b: new HttpErrorResponse({ status: 404 }),
        c: new HttpErrorResponse({ status: 500 }),
      };
      const task = spyOnStarts((batch) => batch.map((member) => entries[member]));
      const { values } = record(from('abc').pipe(batchedEach(task, 3, { retry: 1 })));
      flush();
      expect(values.map(({ status, value, reason }) => [status, value ?? reason])).toEqual([
        ['fulfilled', entries.a],
        ['rejected', entries.b],
        ['rejected', entries.c],
      ]);
      expect(task.items).toEqual([['a', 'b', 'c'], ['c']]);
    }),
  );
});
