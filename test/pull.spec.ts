import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createServer, request } from 'node:http';
import * as http2 from 'node:http2';
import { createInterface } from 'node:readline';
import * as readlinePromises from 'node:readline/promises';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { concat, from, NEVER, of, retry, Subject, take, throwError, zip, finalize } from 'rxjs';
import { record, results, counter } from '../marbles/helpers';
import { pull, sequential, settleAll, toAsyncIterable, values } from '../src';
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

describe('pull, subscribed again,', () => {
  const SPENT = /cannot be read again.*pull\(\(\) => /;
  function* letters() {
    yield* 'abc';
  }
  async function* slowLetters() {
    yield* letters();
  }
  const oneShots = {
    'a generator object': letters,
    'an async generator object': slowLetters,
    'an iterable that has only one iterator'() {
      const iterator = letters();
      return { [Symbol.iterator]: () => iterator };
    },
    'an async iterable that has only one iterator'() {
      const iterator = slowLetters();
      return { [Symbol.asyncIterator]: () => iterator };
    },
    'a Node stream': () => Readable.from(letters()),
    'a web stream': () => ReadableStream.from(letters()),
    'a readline interface': () => createInterface({ input: Readable.from(['a\nb\nc\n']) }),
  };
  function withOneFailure(source) {
    let calls = 0;
    const task = (item) => turn().then(() => (calls++ ? item : Promise.reject('once')));
    return collect(pull(source).pipe(sequential(task), values(), retry(1)));
  }

  for (const [name, make] of Object.entries(oneShots)) {
    it(`refuses ${name} that it closed, and points to the function form`, async () => {
      await expectAsync(withOneFailure(make())).toBeRejectedWithError(TypeError, SPENT);
      expect(await withOneFailure(make)).toEqual([...'abc']);
    });

    it(`refuses ${name} that it closed, through another call or a function too`, async () => {
      const source = make();
      await collect(pull(source).pipe(take(1)));
      await expectAsync(collect(pull(source))).toBeRejectedWithError(SPENT);
      await expectAsync(collect(pull(() => source))).toBeRejectedWithError(SPENT);
    });

    it(`finds ${name} empty once it was read to its end, as a loop would`, async () => {
      const source$ = pull(make());
      expect([await collect(source$), await collect(source$)]).toEqual([[...'abc'], []]);
    });
  }

  it('does not let a retry turn the error of a generator into a success', async () => {
    function* broken() {
      yield 'a';
      throw 'torn';
    }
    async function* slowBroken() {
      yield* broken();
    }
    for (const source of [broken(), slowBroken()]) {
      await expectAsync(collect(pull(source).pipe(retry(1)))).toBeRejectedWithError(SPENT);
    }
  });

  it('does not wait for an async generator that was closed during a read', () => {
    const source$ = pull(
      (async function* () {
        yield await deferred().promise;
      })(),
    );
    source$.subscribe().unsubscribe();
    expect(record(source$).error.message).toMatch(SPENT);
  });

  it('tells a subscriber whose generator another subscriber closed', async () => {
    const source$ = pull(letters());
    const slow = collect(source$.pipe(sequential(turn)));
    source$.pipe(take(1)).subscribe();
    await expectAsync(slow).toBeRejectedWithError(SPENT);
  });

  it('reads on in whatever can start over or go on', async () => {
    const rewinding = {
      at: 0,
      [Symbol.iterator]: () => Object.assign(rewinding, { at: 0 }),
      next: () => ({ done: rewinding.at === 3, value: 'abc'[rewinding.at++] }),
      return: () => ({ done: true }),
    };
    for (const source of ['abc', new Set('abc'), { [Symbol.iterator]: letters }, rewinding]) {
      expect(await withOneFailure(source)).toEqual([...'abc']);
    }
    const unclosable$ = pull([1, 2].values()).pipe(take(1));
    expect(await collect(concat(unclosable$, unclosable$, unclosable$))).toEqual([1, 2]);
  });
});

for (const [name, create] of Object.entries({
  readline: createInterface,
  'readline/promises': readlinePromises.createInterface,
})) {
  describe(`pull, on an interface of ${name},`, () => {
    const TOO_LATE = /began to read before pull.*pull\(\(\) => createInterface/;
    const open = (input = new PassThrough()) => ({ input, lines: create({ input }) });

    it('loses no line if it is subscribed after the input has ended', async () => {
      const { input, lines } = open();
      const lines$ = pull(lines);
      input.end('a\nb\nc');
      await once(lines, 'close');
      expect(await collect(lines$)).toEqual([...'abc']);
    });

    it('loses no line of a long input, and pauses it until it is subscribed', async () => {
      let read = 0;
      const input = Readable.from(upTo(5_000).map((n) => `${n}\n`));
      const lines = create({ input }).on('line', () => read++);
      const lines$ = pull(lines);
      await once(lines, 'pause');
      await turn();
      expect(read).toBeLessThan(1_100);
      expect(await collect(lines$)).toEqual(upTo(5_000).map(String));
    });

    for (const [when, act] of Object.entries({
      'some lines have gone by': ({ input }) => input.write('a\n'),
      'the input has ended': ({ input }) => input.end('a\n'),
      'the input was destroyed': ({ input }) => input.destroy(),
      'it was closed': ({ lines }) => lines.close(),
    })) {
      it(`says why if it is called only after ${when}`, async () => {
        const opened = open();
        act(opened);
        await turn();
        await expectAsync(collect(pull(opened.lines))).toBeRejectedWithError(TOO_LATE);
        expect(opened.lines.closed).toBeTrue();
      });
    }

    it('says why if the input was used up before the interface was made', async () => {
      const input = new PassThrough().end('a\n');
      await text(input);
      await expectAsync(collect(pull(open(input).lines))).toBeRejectedWithError(TOO_LATE);
    });

    it('may be called late if nothing was lost', async () => {
      const quiet = open();
      const iterated = open();
      const header = iterated.lines[Symbol.asyncIterator]().next();
      iterated.input.end('header\na\n');
      const typed = open(Object.assign(new PassThrough(), { isTTY: true }));
      typed.input.write('an answer\n');
      await header.then(turn);
      const peeked = new PassThrough().end('header\na\n');
      peeked.read('header\n'.length);

      const all = [quiet, iterated, typed, open(peeked)].map(({ lines }) => collect(pull(lines)));
      for (const { input } of [quiet, typed]) input.end('a\n');
      expect(await Promise.all(all)).toEqual(Array(4).fill(['a']));
    });

    for (const [error, expected] of [
      [undefined, /destroyed before its end/],
      [new Error('disk failed'), /disk failed/],
    ]) {
      it(`gives the lines so far, and then ${expected}, if the input is destroyed`, async () => {
        const { input, lines } = open();
        const lines$ = pull(lines);
        input.write('a\n');
        await turn();
        input.destroy(error);
        await turn();
        const seen = record(lines$);
        await turn();
        expect([seen.values, seen.error.message]).toEqual([
          ['a'],
          jasmine.stringMatching(expected),
        ]);
      });
    }
  });
}

describe('pull, on the request of an HTTP server,', () => {
  const endings = {
    take: (body$) => collect(body$.pipe(take(1))),
    'a failed task': (body$) =>
      collect(
        body$.pipe(
          sequential(() => Promise.reject('bad')),
          values(),
        ),
      ).catch(String),
    async 'unsubscribing during a read'(body$) {
      const seen = record(body$);
      while (seen.values.length === 0) await turn();
      seen.subscription.unsubscribe();
    },
    'unsubscribing before any read': (body$) =>
      record(body$.pipe(settleAll(of, { concurrency: NEVER }))).subscription.unsubscribe(),
  };
  async function listen(server) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  }
  const refuse = (consume) => async (incoming, response) => {
    await consume(pull(incoming));
    await turn();
    response.writeHead(413).end(`destroyed: ${incoming.destroyed}`);
  };

  for (const [ending, consume] of Object.entries(endings)) {
    it(`lets the server answer after ${ending}`, async () => {
      const server = createServer(refuse(consume));
      const upload = request(await listen(server), { method: 'POST' });
      try {
        upload.write('the start of a long body');
        const [response] = await once(upload, 'response');
        expect([response.statusCode, await text(response)]).toEqual([413, 'destroyed: true']);
      } finally {
        upload.destroy();
        server.close();
      }
    });
  }

  it('lets an HTTP/2 server answer too', async () => {
    const server = http2.createServer(refuse(endings.take));
    const client = http2.connect(await listen(server));
    try {
      const upload = client.request({ ':method': 'POST' });
      upload.write('the start of a long body');
      const [headers] = await once(upload, 'response');
      expect(headers[':status']).toBe(413);
    } finally {
      client.destroy();
      server.close();
    }
  });

  it("still hangs up on a client's response", async () => {
    using server = await serve((_, response) => response.write('one'));
    const [response] = await once(request(server.url).end(), 'response');
    await collect(pull(response).pipe(take(1)));
    await server.until(() => server.seen.open === 0);
    expect(server.seen.abandoned).toBe(1);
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
