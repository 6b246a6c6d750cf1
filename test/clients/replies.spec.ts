import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { from, of } from 'rxjs';
import { adaptive, isRetryable, settleAll, TaskQueue } from '../../src';
import { isOutage } from '../../src/queue/breaker/outage';
import { collect } from '../support/promises';
import { serve } from '../support/server';
import { items, serveItems, skippingScheduler } from './api';
import { clients, stripeAt } from './clients';

jasmine.DEFAULT_TIMEOUT_INTERVAL = 30_000;

const retry = { retries: 3, delayMs: 7, jitter: false };
const NOON = Date.UTC(2030, 0, 1, 12);
const httpDate = (ms: number) => new Date(ms).toUTCString();

/**
 * Runs two items on a queue with one slot, and refuses the first one once.
 * Gives each item's attempts and the times of all starts, from 0.
 */
async function refuseOnce(connect, refusal, clockErrorMs = 0) {
  using server = await serveItems((item, time) => (item === 'item-0' && time === 1 ? refusal : {}));
  const scheduler = skippingScheduler(NOON + clockErrorMs);
  const queue = new TaskQueue({ concurrency: 1, scheduler });
  const get = connect(server.url);
  const starts: number[] = [];
  const task = (item, context) => {
    starts.push(scheduler.now() - NOON - clockErrorMs);
    return get(item, context);
  };
  const outcomes = await collect(from(items(2)).pipe(settleAll(task, { queue, retry, scheduler })));
  expect(server.asked.length).toBe(starts.length);
  return { outcomes: outcomes.map(({ status, attempts }) => `${status} ${attempts}`), starts };
}

const heldFor = (ms: number) => ({ outcomes: ['fulfilled 2', 'fulfilled 1'], starts: [0, ms, ms] });
const notRetried = { outcomes: ['rejected 1', 'fulfilled 1'], starts: [0, 0] };

/** The limits that `adaptive` goes through when the server answers one request with `refusal`. */
async function limitsAround(connect, refusal) {
  using server = await serveItems(async (item, time) => {
    await sleep(2);
    return item === 'item-30' && time === 1 ? refusal : {};
  });
  const queue = new TaskQueue({ concurrency: adaptive({ min: 1, max: 5 }) });
  const limits: number[] = [];
  queue.events$.subscribe((event) => event.type === 'resized' && limits.push(event.concurrency));
  await collect(from(items(40)).pipe(settleAll(connect(server.url), { queue, retry })));
  return limits;
}
const shrinks = (limits: number[]) => limits.some((limit, i) => limit < limits[i - 1]);

async function reasonOf(task) {
  const [{ status, reason }] = await collect(of('item-0').pipe(settleAll(task)));
  expect(status).toBe('rejected');
  return reason;
}

for (const [name, connect] of Object.entries(clients)) {
  describe(`through ${name}`, () => {
    it('a 404 is sent once', async () => {
      expect(await refuseOnce(connect, { status: 404 })).toEqual(notRetried);
    });

    it('a 500 is retried', async () => {
      const { outcomes } = await refuseOnce(connect, { status: 500 });
      expect(outcomes).toEqual(['fulfilled 2', 'fulfilled 1']);
    });

    const waits = {
      'a 429 with Retry-After': [429, { 'Retry-After': '3' }],
      'a 429 with Retry-After twice': [429, { 'Retry-After': ['3', '3'] }],
      'a 529 with retry-after-ms': [529, { 'retry-after-ms': '3000', 'Retry-After': '9' }],
      'a 503 with x-ms-retry-after-ms': [503, { 'x-ms-retry-after-ms': '3000' }],
      'a 429 with RateLimit-Reset': [429, { 'RateLimit-Reset': '3' }],
      'a 429 with only x-ratelimit-reset': [
        429,
        { Date: httpDate(NOON), 'x-ratelimit-reset': String(NOON / 1000 + 3) },
      ],
      "GitHub's 403 with Retry-After": [403, { 'Retry-After': '3' }],
      "GitHub's 403 for a spent quota": [
        403,
        {
          Date: httpDate(NOON),
          'x-ratelimit-remaining': '0',
          'x-ratelimit-reset': String(NOON / 1000 + 3),
        },
      ],
    };
    for (const [reply, [status, headers]] of Object.entries(waits)) {
      it(`the wait of ${reply} is kept, and holds the others`, async () => {
        expect(await refuseOnce(connect, { status, headers })).toEqual(heldFor(3000));
      });
    }

    it('a 403 with quota left is sent once', async () => {
      const headers = { 'x-ratelimit-remaining': '9', 'x-ratelimit-reset': '3' };
      expect(await refuseOnce(connect, { status: 403, headers })).toEqual(notRetried);
    });

    it('a Retry-After date is kept by a clock that is two minutes off', async () => {
      const headers = { Date: httpDate(NOON), 'Retry-After': httpDate(NOON + 3000) };
      for (const errorMs of [-120_000, 120_000]) {
        expect(await refuseOnce(connect, { status: 429, headers }, errorMs)).toEqual(heldFor(3000));
      }
    });

    it('adaptive shrinks on a 429, and not on a 404', async () => {
      expect(shrinks(await limitsAround(connect, { status: 429 }))).toBeTrue();
      expect(shrinks(await limitsAround(connect, { status: 404 }))).toBeFalse();
    });

    it('a refused connection is an outage', async () => {
      using server = await serve(() => undefined);
      server.stop();
      expect(isOutage(await reasonOf(connect(server.url)))).toBeTrue();
    });

    it('a reset connection is an outage', async () => {
      using server = await serve((request) => request.socket.resetAndDestroy());
      expect(isOutage(await reasonOf(connect(server.url)))).toBeTrue();
    });

    // Octokit takes this for an empty body, and xhr2, which stands in for a browser, never reports it.
    if (!['Angular', 'ajax', 'Octokit'].includes(name)) {
      it('a body that breaks off is an outage', async () => {
        using server = await serve((request, response) => {
          response.writeHead(200, { 'content-type': 'application/json', 'content-length': 99 });
          response.write('{', () => setTimeout(() => request.socket.destroy(), 20));
        });
        expect(isOutage(await reasonOf(connect(server.url)))).toBeTrue();
      });
    }

    it('a 502 is an outage, but a 500 and a 404 are not', async () => {
      const verdicts = [];
      for (const status of [502, 500, 404]) {
        using server = await serveItems(() => ({ status }));
        verdicts.push(isOutage(await reasonOf(connect(server.url))));
      }
      expect(verdicts).toEqual([true, false, false]);
    });
  });
}

describe('a 400 that means "slow down"', () => {
  const aws = (type) => ({
    status: 400,
    body: { __type: `com.amazonaws.dynamodb.v20120810#${type}` },
  });
  const stripe = (code) => ({
    status: 400,
    body: { error: { type: 'invalid_request_error', code } },
  });
  const cases = {
    AWS: [aws('ProvisionedThroughputExceededException'), aws('ValidationException')],
    Stripe: [stripe('rate_limit'), stripe('parameter_missing')],
  };

  for (const [name, [throttle, mistake]] of Object.entries(cases)) {
    it(`is retried through ${name} and shrinks adaptive, unlike another 400`, async () => {
      const headers = { 'Retry-After': '3' };
      expect(await refuseOnce(clients[name], { ...throttle, headers })).toEqual(heldFor(3000));
      expect(shrinks(await limitsAround(clients[name], throttle))).toBeTrue();
      expect(await refuseOnce(clients[name], mistake)).toEqual(notRetried);
    });
  }

  it('is whatever the AWS SDK itself takes for throttling', async () => {
    const sdk = createRequire(require.resolve('@aws-sdk/client-dynamodb'))('@smithy/core/retry');
    const types = `BandwidthLimitExceeded EC2ThrottledException LimitExceededException
      PriorRequestNotComplete RequestLimitExceeded RequestThrottled ThrottlingException
      TransactionInProgressException SlowDown TooManyRequestsException
      ItemCollectionSizeLimitExceededException ConditionalCheckFailedException`.split(/\s+/);
    for (const type of types) {
      using server = await serveItems(() => aws(type));
      const reason = await reasonOf(clients.AWS(server.url));
      expect(isRetryable(reason)).withContext(type).toBe(sdk.isThrottlingError(reason));
    }
  });
});

describe('a declined payment', () => {
  it('is POSTed once through Stripe', async () => {
    const error = { type: 'card_error', code: 'card_declined' };
    using server = await serveItems(() => ({ status: 402, body: { error } }));
    const stripe = stripeAt(server.url);
    const pay = (customer) =>
      stripe.paymentIntents.create({ customer, amount: 1, currency: 'eur' });
    const [{ reason }] = await collect(of('item-0').pipe(settleAll(pay, { retry: 3 })));
    expect([reason.type, server.asked]).toEqual(['StripeCardError', ['item-0']]);
  });
});
