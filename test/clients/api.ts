import { text } from 'node:stream/consumers';
import { Subscription } from 'rxjs';
import { upTo } from '../support/promises';
import { serve } from '../support/server';

export const items = (count: number) => upTo(count).map((n) => `item-${n}`);

/**
 * A server whose replies every client can parse. `answer` is told which item is asked for, and for
 * which time from 1. It gives `{ status, headers, body }`, or nothing for a 200.
 */
export async function serveItems(answer) {
  const asked: string[] = [];
  const server = await serve(async (request, response) => {
    const [item] = /item-\d+/.exec(request.url + (await text(request)));
    asked.push(item);
    const time = asked.filter((other) => other === item).length;
    const { status = 200, headers, body } = (await answer(item, time)) ?? {};
    response
      .writeHead(status, { 'content-type': 'application/json', ...headers })
      .end(JSON.stringify(body ?? (status === 200 ? {} : { error: { message: 'No' } })));
  });
  return Object.assign(server, { asked });
}

/** A scheduler whose time stands still, except that it jumps to the end of each wait. */
export function skippingScheduler(time = Date.now()) {
  return {
    now: () => time,
    schedule(work, ms = 0) {
      const dueAt = time + ms;
      const immediate = setImmediate(() => {
        time = Math.max(time, dueAt);
        work();
      });
      return new Subscription(() => clearImmediate(immediate));
    },
  };
}
