import { HttpClient } from '@angular/common/http';
import { Injector } from '@angular/core';
import { map, type Observable } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { BulkService, type Outcome } from './bulk.service';

describe('BulkService, in virtual time', () => {
  const records = [1, 2, 3].map((id) => ({ id, name: `record ${id}` }));
  const scheduler = () => new TestScheduler((actual, expected) => expect(actual).toEqual(expected));
  const asLetter = map(({ status }: Outcome) => (status === 'fulfilled' ? 'o' : 'x'));

  function serviceAnswering(responses: Observable<unknown>[]) {
    const http = { get: () => responses.shift() };
    const providers = [BulkService, { provide: HttpClient, useValue: http }];
    return Injector.create({ providers }).get(BulkService);
  }

  it('loads two records at a time, and goes on after a failure', () => {
    scheduler().run(({ cold, expectObservable, expectSubscriptions }) => {
      const [slow, failing, last] = [cold('------(r|)'), cold('--#'), cold('--(r|)')];
      const service = serviceAnswering([slow, failing, last]);

      const outcomes$ = service.loadAll(records, 'settleAll', { concurrency: 2 });

      expectObservable(outcomes$.pipe(asLetter)).toBe('--x-o-(o|)');
      expectSubscriptions(slow.subscriptions).toBe('   ^-----!');
      expectSubscriptions(last.subscriptions).toBe('   --^-!');
    });
  });

  it('finishes the running request on Stop, and skips the others', () => {
    scheduler().run(({ cold, expectObservable }) => {
      const service = serviceAnswering([cold('------(r|)')]);

      const outcomes$ = service.loadAll(records, 'sequential', {
        concurrency: 1,
        stopOn: cold('-s'),
      });

      expectObservable(outcomes$.pipe(asLetter)).toBe('-(xx)-(o|)');
    });
  });
});
