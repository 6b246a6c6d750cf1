// CommonJS in both builds: only `require` can fail in a way that lets us say what to install.
import type * as Peer from 'redis-semaphore';

declare function require(name: 'redis-semaphore'): typeof Peer;

function load(): typeof Peer {
  try {
    return require('redis-semaphore');
  } catch (cause) {
    if ((cause as { code?: unknown }).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error(
      'rxjs-bulk/redis needs two optional peers. Run: npm install ioredis redis-semaphore',
      { cause },
    );
  }
}

export const { MultiSemaphore } = load();
