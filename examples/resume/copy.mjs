// Copies every record of a paged API to a bulk endpoint, and picks up where an earlier run died.
// node copy.mjs <api url> <checkpoint file>
import { existsSync } from 'node:fs';
import { readFile, rename, writeFile } from 'node:fs/promises';
import { lastValueFrom, of } from 'rxjs';
import { isRejected, pagedBatch, summarize } from 'rxjs-bulk';

const [api, checkpointFile] = process.argv.slice(2);
const BATCH_SIZE = 250;

async function request(path, init) {
  const response = await fetch(api + path, init);
  if (!response.ok) throw response;
  return response.json();
}

/** The items of a page are its batches, so a checkpoint comes only after they are all stored. */
async function fetchPage(cursor, context) {
  const { records, next } = await request(`/records?cursor=${cursor}`, context);
  const items = [];
  while (records.length > 0) items.push(records.splice(0, BATCH_SIZE));
  return { items, next };
}

const store = (batch, context) =>
  request('/bulk', { ...context, method: 'POST', body: JSON.stringify(batch) });

async function saveCheckpoint({ next, outcomes }) {
  // onPage also hears of a page with failures. Throwing keeps the checkpoint in front of them.
  const failure = outcomes.find(isRejected);
  if (failure) throw failure.reason;
  // A rename is atomic, so a kill cannot leave half a checkpoint.
  await writeFile(`${checkpointFile}.new`, JSON.stringify(next));
  await rename(`${checkpointFile}.new`, checkpointFile);
}

const cursor = existsSync(checkpointFile) ? JSON.parse(await readFile(checkpointFile, 'utf8')) : 0;
if (cursor === null) {
  console.log('The copy is already complete');
} else {
  console.log(`Copying from record ${cursor}`);
  const options = { concurrency: 4, prefetch: 1, retry: 3, onPage: saveCheckpoint };
  const { total } = await lastValueFrom(
    of(cursor).pipe(pagedBatch(fetchPage, store, options), summarize()),
  );
  console.log(`Stored ${total} batches`);
}
