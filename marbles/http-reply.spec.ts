import { Readable } from 'node:stream';
import { EmptyError, TimeoutError } from 'rxjs';
import { QueueFullError, SkippedError, TaskTimeoutError, UnacceptedError } from '../src';
import { isOverloaded, releaseBody, statusOf } from '../src/engine/attempts/http-reply';
import { isRetryable } from '../src/engine/attempts/is-retryable';
import { quotasOf, retryAfterMs } from '../src/engine/attempts/server-wait';
import { isOutage } from '../src/queue/breaker/outage';

describe('reading a failure', () => {
  const wrap = (cause) => new Error('Could not save', { cause });
  const aws = (name, more = {}) => ({ name, $metadata: { httpStatusCode: 400 }, ...more });
  const sorts = (test, yes, no) => {
    expect(yes.filter((reason) => !test(reason))).toEqual([]);
    expect(no.filter((reason) => test(reason))).toEqual([]);
  };

  const shapes = {
    'a Response': (status, headers) => new Response(null, { status, headers }),
    'statusCode and headers': (statusCode, headers) => ({ statusCode, headers }),
    'response.status': (status, headers) => ({ response: { status, headers } }),
    'response.statusCode': (statusCode, headers) => ({ response: { statusCode, headers } }),
    'a status beside the response': (status, headers) => ({ status, response: { headers } }),
    $metadata: (httpStatusCode, headers) => ({
      $metadata: { httpStatusCode },
      $response: { headers },
    }),
    'an xhr, whatever the body says': (status, headers) => ({
      status,
      xhr: { getResponseHeader: (name) => headers[name] ?? null },
      response: { status: 200, headers: { 'retry-after-ms': '1' } },
    }),
    'a cause of a cause': (status, headers) => wrap(wrap({ status, headers })),
    "another copy's UnacceptedError": (status, headers) =>
      wrap({ name: 'UnacceptedError', value: { status, headers } }),
  };
  for (const [name, shape] of Object.entries(shapes)) {
    it(`finds the status and the wait in ${name}`, () => {
      const reason = shape(403, { 'retry-after': '2' });
      expect([statusOf(reason), retryAfterMs(reason, 0)]).toEqual([403, 2000]);
      expect(isOverloaded(reason)).toBeTrue();
    });
  }

  it('matches the names of headers in any letter case', () => {
    for (const [name, shape] of Object.entries(shapes)) {
      // A real xhr ignores the case by itself.
      if (name.includes('xhr')) continue;
      const spent = shape(403, { 'X-RateLimit-Remaining': '0', 'X-RATELIMIT-RESET': '3' });
      const waits = [shape(429, { 'Retry-After': '2' }), spent].map((one) => retryAfterMs(one, 0));
      expect(waits).withContext(name).toEqual([2000, 3000]);
    }
  });

  it('retries a 413 only with Retry-After, and takes it for no "slow down" and no outage', () => {
    const later = { status: 413, headers: { 'retry-after': '2' } };
    sorts(isRetryable, [later, wrap(later)], [{ status: 413 }, { status: 413, headers: {} }]);
    expect([isOverloaded(later), isOutage(later)]).toEqual([false, false]);
    expect(retryAfterMs(later, 0)).toBe(2000);
  });

  it('takes the outermost status that is a number', () => {
    expect(statusOf({ status: 404, cause: { status: 503 } })).toBe(404);
    expect(statusOf({ status: 'failed', cause: { status: 503 } })).toBe(503);
  });

  it('finds nothing in what cannot be read, and does not throw', () => {
    const cycle = wrap(undefined);
    cycle.cause = wrap(cycle);
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const fail = () => {
      throw new Error('unreadable');
    };
    const odd = [
      ...[undefined, null, 0, 'text', Symbol(), 1n, cycle, proxy, Object.create(null)],
      new UnacceptedError(null),
      Object.defineProperty({}, 'name', { get: fail }),
      { headers: { get: fail }, response: 5, name: Symbol() },
      { headers: { 'retry-after': Object.create(null) }, xhr: {} },
    ];
    for (const reason of odd) {
      releaseBody(reason);
      expect([statusOf(reason), retryAfterMs(reason, 0)]).toEqual([0, 0]);
      expect(quotasOf(reason, 0)).toEqual([]);
      expect([isOverloaded, isOutage, isRetryable].map((test) => test(reason))).toEqual([
        false,
        false,
        true,
      ]);
    }
  });

  const slowDowns = [
    ...[429, 503, 529].map((status) => ({ status })),
    { status: 403, headers: { 'retry-after': '0' } },
    { status: 403, headers: { 'x-ratelimit-remaining': '0' } },
    { statusCode: 400, code: 'rate_limit' },
    wrap(aws('ThrottlingException')),
    aws('ProvisionedThroughputExceededException'),
    aws('Busy', { $retryable: { throttling: true } }),
  ];
  const refusals = [
    ...[400, 402, 403, 404].map((status) => ({ status })),
    { status: 403, headers: { 'x-ratelimit-remaining': '12' } },
    { status: 404, headers: { 'x-ratelimit-remaining': '0', 'retry-after': '1' } },
    { statusCode: 400, code: 'parameter_missing' },
    wrap(aws('ValidationException')),
    aws('ItemCollectionSizeLimitExceededException'),
  ];

  it('knows each way to say "slow down"', () => {
    sorts(isOverloaded, slowDowns, [...refusals, { status: 500 }, { name: 'Throttling' }]);
  });

  it('retries a "slow down", but no other refusal and no work that was called off', () => {
    const calledOff = [new SkippedError('', { cause: { status: 429 } }), new QueueFullError('')];
    sorts(
      isRetryable,
      [...slowDowns, { status: 408 }, { status: 500 }, new TypeError(), wrap(new EmptyError())],
      [...refusals, ...calledOff, new EmptyError()],
    );
  });

  it('tells an outage from the failure of one item', () => {
    const named = (name, more) => Object.assign(new Error(), { name, ...more });
    const fetchMessages = [
      'Failed to fetch',
      'Failed to fetch (api.example)',
      'NetworkError when attempting to fetch resource.',
      'Load failed',
      'Network request failed',
      'fetch failed',
    ];
    sorts(
      isOutage,
      [
        ...slowDowns,
        ...[408, 502, 504].map((status) => ({ status })),
        ...fetchMessages.map((message) => new TypeError(message)),
        new TaskTimeoutError(1),
        new TimeoutError(),
        new DOMException('', 'TimeoutError'),
        named('HttpErrorResponse', { status: 0 }),
        named('AjaxError', { status: 0 }),
        named('AxiosError', { code: 'ERR_NETWORK' }),
        { status: 500, cause: new TypeError('fetch failed', { cause: { code: 'ENOTFOUND' } }) },
      ],
      [
        ...refusals,
        named('HttpErrorResponse', { status: 500 }),
        new TypeError("Cannot read properties of undefined (reading 'fetch')"),
        new TypeError('Failed to fetch dynamically imported module: ./x.js'),
        new TypeError('fetch failed', { cause: new Error('redirect count exceeded') }),
        new Error('Load failed'),
        new DOMException('', 'AbortError'),
        new UnacceptedError({ status: 0 }),
        { code: 'ENOENT' },
      ],
    );
  });

  describe('the wait', () => {
    const now = Date.UTC(2030, 0, 1);
    const date = (seconds) => new Date(now + seconds * 1000).toUTCString();
    const unix = (seconds) => String(now / 1000 + seconds);
    const waitFor = (headers, status = 429) => retryAfterMs({ status, headers }, now);

    it('comes from the first header that can be read', () => {
      const headers = {
        'retry-after-ms': '1.5',
        'x-ms-retry-after-ms': '20',
        'retry-after': '3',
        'ratelimit-reset': '4',
        'x-ratelimit-reset': '5',
      };
      const waits = Object.keys(headers).map((name) => {
        const ms = waitFor(headers);
        headers[name] = 'soon';
        return ms;
      });
      expect([...waits, waitFor(headers)]).toEqual([1.5, 20, 3000, 4000, 5000, 0]);
      expect(waitFor({ 'retry-after': '0', 'x-ratelimit-reset': '5' })).toBe(0);
      expect(waitFor({ 'retry-after': date(0), 'x-ratelimit-reset': '5' })).toBe(0);
    });

    it('is the longer one of a header that was sent twice', () => {
      const twice = ['3, 3', ['2', '3'], `${date(3)}, ${date(1)}`, [date(1), '3'], `1, ${date(3)}`];
      expect(twice.map((value) => waitFor({ 'retry-after': value }))).toEqual(Array(5).fill(3000));
    });

    it('reads a reset as seconds, or as a Unix time in seconds or milliseconds', () => {
      const resets = ['9', 9, unix(9), String(now + 9000), unix(-9)];
      expect(resets.map((reset) => waitFor({ 'x-ratelimit-reset': reset }))).toEqual([
        9000, 9000, 9000, 9000, 0,
      ]);
    });

    it('reads a reset only on a "slow down", and not while some of the quota is left', () => {
      const quota = (left) => ({ 'x-ratelimit-reset': '9', 'x-ratelimit-remaining': left });
      expect(waitFor(quota('0'), 403)).toBe(9000);
      expect(waitFor(quota('0'), 500)).toBe(0);
      expect(waitFor(quota('4999'), 503)).toBe(0);
    });

    it('is read from x-rate-limit-reset too', () => {
      const quota = (left) => ({ 'x-rate-limit-reset': unix(9), 'x-rate-limit-remaining': left });
      expect([waitFor(quota('0')), waitFor(quota('1'))]).toEqual([9000, 0]);
    });

    it('is the latest reset among the policies that are spent', () => {
      const waits = {
        'limit=10, remaining=0, reset=7': 7000,
        'reset=7,remaining=0,limit=10': 7000,
        'limit=10, remaining=1, reset=7': 0,
        '"minute";r=0;t=7': 7000,
        '"minute"; r=0; t=7, "day"; r=90; t=600': 7000,
        '"minute";r=0;t=7, "day";t=600;r=0': 600_000,
        '"minute";r=3;t=7,"day";r=90;t=600': 0,
        'minute;r=0;t=7, day;r=90;t=600': 7000,
        '"ever";r=0, "day";r=90;t=600': 0,
        '"reads, writes";r=0;t=7;pk=:dHJpYWw/t=:': 7000,
        '"minute";burst=4;vendor-r=5;r=0;t=7': 7000,
        '"minute";r=0;t=-7': 0,
        soon: 0,
      };
      for (const [RateLimit, ms] of Object.entries(waits)) {
        expect(waitFor({ RateLimit })).withContext(RateLimit).toBe(ms);
      }
      expect(waitFor({ ratelimit: ['"second";r=0;t=1', '"minute";r=0;t=7'] })).toBe(7000);
      expect(waitFor({ ratelimit: '"minute";r=0;t=7', 'retry-after': '2' })).toBe(2000);
      expect(waitFor({ ratelimit: '"minute";r=0;t=7' }, 500)).toBe(0);
      expect(waitFor({ 'x-ratelimit-remaining': '0, 90', 'x-ratelimit-reset': '1, 600' })).toBe(
        1000,
      );
    });

    it("is measured from the reply's Date, if that can be read", () => {
      expect(waitFor({ date: date(120), 'retry-after': date(122) })).toBe(2000);
      expect(waitFor({ date: date(-120), 'ratelimit-reset': unix(-118) })).toBe(2000);
      expect(waitFor({ date: '5', 'retry-after': date(2) })).toBe(2000);
    });

    it('takes in the error of a slow clock only if Date is hidden and the reset is a time', () => {
      const reset = { 'x-ratelimit-reset': unix(120 + 30) };
      expect(waitFor(reset)).toBe(150_000);
      expect(waitFor({ ...reset, date: date(120) })).toBe(30_000);
      expect(waitFor({ ...reset, 'retry-after': '30' })).toBe(30_000);
      expect(waitFor({ ...reset, ratelimit: '"minute";r=0;t=30' })).toBe(30_000);
    });
  });

  describe('the quota', () => {
    const now = Date.UTC(2030, 0, 1);
    const quotasFor = (headers) =>
      quotasOf({ status: 200, headers }, now).map(({ isTimestamp: _, ...quota }) => quota);

    it('is read from a success, in each form', () => {
      const forms = [
        { 'X-RateLimit-Remaining': '4', 'X-RateLimit-Reset': String(now / 1000 + 7) },
        { 'x-ratelimit-remaining': 4, 'x-ratelimit-reset': 7 },
        { 'x-rate-limit-remaining': '4', 'x-rate-limit-reset': '7' },
        { 'RateLimit-Remaining': '4', 'RateLimit-Reset': '7' },
        { RateLimit: 'limit=10, remaining=4, reset=7' },
        { RateLimit: '"10-in-1min"; r=4; t=7' },
      ];
      for (const form of forms) expect(quotasFor(form)).toEqual([{ remaining: 4, resetMs: 7000 }]);
    });

    it('is listed once for each policy, however many forms state it', () => {
      const legacy = { 'x-ratelimit-remaining': '4', 'x-ratelimit-reset': '8' };
      expect(quotasFor({ ...legacy, ratelimit: '"minute";r=4;t=7, "day";r=90;t=600' })).toEqual([
        { remaining: 4, resetMs: 7000 },
        { remaining: 90, resetMs: 600_000 },
      ]);
    });

    it('tells a time from a wait', () => {
      const isTimestamp = (reset: number) =>
        quotasOf({ status: 200, headers: { ratelimit: `remaining=4, reset=${reset}` } }, now)[0]
          .isTimestamp;
      expect([7, now / 1000 + 7, now + 7000].map(isTimestamp)).toEqual([false, true, true]);
    });

    it('needs a status, what remains and a reset', () => {
      expect(quotasOf({ headers: { ratelimit: '"minute";r=4;t=7' } }, now)).toEqual([]);
      expect(quotasFor({ ratelimit: '"minute";r=4', 'x-ratelimit-reset': '7' })).toEqual([]);
    });
  });

  describe('releaseBody', () => {
    const settle = () => new Promise((resolve) => setImmediate(resolve));

    it('cancels a web stream, wherever the response is', () => {
      const holders = [(r) => r, (r) => new UnacceptedError(r), (response) => wrap({ response })];
      for (const hold of holders) {
        const response = new Response('page', { status: 503 });
        releaseBody(hold(response));
        expect(response.bodyUsed).toBeTrue();
      }
    });

    it('destroys a Node stream, wherever it is', async () => {
      const [body, data, message] = [1, 2, 3].map(() => Readable.from(['page']));
      releaseBody({ statusCode: 503, body });
      releaseBody({ response: { status: 503, data } });
      releaseBody(Object.assign(message, { statusCode: 503 }));
      await settle();
      expect([body, data, message].map(({ destroyed }) => destroyed)).toEqual([true, true, true]);
    });

    it('lets a read that has begun finish', async () => {
      const response = new Response('page', { status: 503 });
      const body = Readable.from(['page']);
      const reads = [response.text(), body.toArray()];
      releaseBody(response);
      releaseBody({ statusCode: 503, body });
      expect(await Promise.all(reads)).toEqual(['page', ['page']]);
    });

    it('touches nothing but the stream of a response', async () => {
      const order = { status: 2, cancel: jasmine.createSpy(), destroy: jasmine.createSpy() };
      const file = Readable.from(['row']);
      for (const value of [order, { status: 200, data: order }, file]) {
        releaseBody(new UnacceptedError(value));
      }
      await settle();
      expect(order.cancel).not.toHaveBeenCalled();
      expect(order.destroy).not.toHaveBeenCalled();
      expect(file.destroyed).toBeFalse();
    });
  });
});
