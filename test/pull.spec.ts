import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { PassThrough, Readable } from 'node:stream';
import { concat, from, NEVER, of, Subject, take, throwError, zip, finalize } from 'rxjs';
import { record, results, counter } from '../marbles/helpers';
import { pull, sequential, settleAll, toAsyncIterable } from '../src';
import { collect, deferred, turn, upTo } from './support/promises';
import { serve } from './support/server';

describe('pull, on real streams,', () => {
  /** Each has one item at hand, and counts how often it is closed. */
  const sources = {
    'a file stream'(closed) {
      return createReadStream(__filename, { highWaterMark: 1 }).on('close', closed);
    },
    'a stream that has gone quiet'(closed) {
      const stream = new PassThrough().on('close', closed);
      stream.write('one');
      return stream;
    },
    'a readline interface'(closed) {
      const input = new PassThrough();
      setImmediate(() => input.write('one\n'));
      return createInterface({ input }).on('close', closed);
    },
    async 'a fetch body'(closed) {
      const server = await serve((_, response) => {
        response.on('close', () => [closed(), server[Symbol.dispose]()]).write('one');
      });
      return (await fetch(server.url)).body;
    },
    async *'an async generator'(closed) {
      try {
        for (;;) yield await turn();
      } finally {
        closed();
      }
    },
  };

  const endings = {
    take: (source$) => collect(source$.pipe(sequential(turn), take(1))),
    async break(source$) {
      for await (const _ of toAsyncIterable(source$)) break;
    },
    'unsubscribe while a read is pending'(source$) {
      return new Promise<void>((resolve) => {
        const subscription = source$.subscribe(() =>
          queueMicrotask(() => resolve(subscription.unsubscribe())),
        );
      });
    },
  };

  for (const [source, open] of Object.entries(sources)) {
    for (const [ending, consume] of Object.entries(endings)) {
      it(`closes ${source} exactly once on ${ending}`, async () => {
        const { promise, resolve } = deferred();
        const closed = jasmine.createSpy().and.callFake(resolve);
        await consume(pull(await open(closed)));
        await promise;
        await turn();
        expect(closed).toHaveBeenCalledTimes(1);
      });
    }
  }

  it('closes a stream that was never read', async () => {
    const stream = createReadStream(__filename);
    pull(stream)
      .pipe(settleAll(of, { concurrency: NEVER }))
      .subscribe()
      .unsubscribe();
    await once(stream, 'close');
    expect(stream.bytesRead).toBe(0);
  });

  it('reports the error of a stream that failed before its first read', async () => {
    const stream = createReadStream(`${__filename}.missing`);
    const concurrency = new Subject<number>();
    const outcomes = collect(pull(stream).pipe(settleAll(of, { concurrency })));
    await new Promise((resolve) => stream.on('close', resolve));
    concurrency.next(1);
    await expectAsync(outcomes).toBeRejectedWithError(/ENOENT/);
  });

  it('reads a web stream to its end and unlocks it', async () => {
    const stream = Readable.toWeb(Readable.from([1, 2, 3]));
    expect(await collect(pull(stream))).toEqual([1, 2, 3]);
    expect(stream.locked).toBeFalse();
  });

  it('errors after the outcomes of what an async source gave', async () => {
    const broken = async function* () {
      yield* await Promise.resolve('ab');
      throw 'torn';
    };
    const seen = record(
      pull(broken).pipe(settleAll((item) => turn().then(() => item), { concurrency: 3 })),
    );
    while (!seen.endedAt) await turn();
    expect([results(seen.values), seen.error]).toEqual([['a', 'b'], 'torn']);
  });

  it('holds both sides of a zip of endless async sources', async () => {
    let read = 0;
    const endless = async function* () {
      for (;;) yield await Promise.resolve(read++);
    };
    await collect(zip(pull(endless), pull(endless)).pipe(sequential(turn), take(20)));
    expect(read).toBeLessThanOrEqual(44);
  });
});

describe('toAsyncIterable', () => {
  it('gives every value and then the error, for each loop', async () => {
    const iterable = toAsyncIterable(
      concat(
        from(upTo(3)),
        throwError(() => 'end'),
      ),
    );
    const drain = async () => {
      const seen: unknown[] = [];
      try {
        for await (const value of iterable) seen.push(value);
      } catch (error) {
        seen.push(error);
      }
      return seen;
    };
    expect([await drain(), await drain()]).toEqual(Array(2).fill([0, 1, 2, 'end']));
  });

  it('holds the work while the body of the loop runs', async () => {
    const ids = counter();
    let lead = 0;
    for await (const { index } of toAsyncIterable(
      pull(ids).pipe(settleAll(turn, { concurrency: 4 })),
    )) {
      await turn().then(turn);
      lead = Math.max(lead, ids.read - index);
      if (index === 30) break;
    }
    expect(lead).toBe(4);
  });

  it('unsubscribes on return, which also answers a pending next', async () => {
    const finalized = jasmine.createSpy();
    const iterator = toAsyncIterable(NEVER.pipe(finalize(finalized)))[Symbol.asyncIterator]();
    const pending = iterator.next();
    await iterator.return();
    expect([(await pending).done, (await iterator.next()).done, finalized.calls.count()]).toEqual([
      true,
      true,
      1,
    ]);
  });
});
