import { noop } from 'rxjs';
import type { ClientLike } from './client.js';

/** As a script, it goes to the node that has the key, and past a proxy that would hang up on INFO. */
const READ_MEMORY_INFO = "return redis.call('info', 'memory')";

const checked = new WeakSet<ClientLike>();

/** Warns, once for a client, if the server that has `key` may evict it. Silent if it will not tell. */
export function warnOfEviction(client: ClientLike, key: string, label: string): void {
  if (checked.has(client)) return;
  checked.add(client);
  client.eval(READ_MEMORY_INFO, 1, key).then((reply) => {
    const policy = evictionPolicy(String(reply));
    if (!policy) return;
    console.warn(
      `${label}: Redis has the maxmemory-policy ${policy}, so when it is full it may evict permits ` +
        'and let the limit be exceeded. Keep the gates on a server whose policy is noeviction.',
    );
  }, noop);
}

/** Permits have a time to live, so the `volatile` policies evict them too. */
function evictionPolicy(info: string): string | undefined {
  if (/^maxmemory:0\s/m.test(info)) return undefined;
  return /^maxmemory_policy:(?!noeviction)(\S+)/m.exec(info)?.[1];
}
