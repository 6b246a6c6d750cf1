// The API that receives files. It reads slowly, so that there is progress to watch on loopback.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

/** Refuses programs, and fails the first try of any file with "flaky" in its name. */
export function createUploads(bytesPerSecond) {
  const failedOnce = new Set();
  const uploads = { isDown: false, receive };

  /** Notes the body's size and hash in `entry` as it arrives, and resolves to the reply. */
  async function receive(name, request, entry) {
    const hash = createHash('sha256');
    let wasDown = uploads.isDown;
    let owedMs = 0;
    entry.bytes = 0;
    for await (const chunk of request) {
      hash.update(chunk);
      entry.bytes += chunk.length;
      wasDown ||= uploads.isDown;
      if (!wasDown) owedMs += (1000 * chunk.length) / bytesPerSecond;
      if (owedMs < 20) continue;
      await sleep(owedMs);
      owedMs = 0;
    }
    entry.sha256 = hash.digest('hex');

    if (wasDown) return { status: 503 };
    if (name.endsWith('.exe')) return { status: 415 };
    if (name.includes('flaky') && !failedOnce.delete(name)) {
      failedOnce.add(name);
      return { status: 500, headers: { 'Retry-After': '4' } };
    }
    return { status: 201, body: { bytes: entry.bytes, sha256: entry.sha256 } };
  }

  return uploads;
}
