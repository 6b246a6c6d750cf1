import { randomBytes } from 'node:crypto';
import { defer, map, timer } from 'rxjs';
import { record } from '../../marbles/helpers';
import { TaskList } from '../../src';
import { inMockTime, sleep } from '../support/mock-time';
import { collect, upTo } from '../support/promises';
import { runSection } from '../support/samples';

describe('the recipe for one large file in parts', () => {
  let file;
  beforeAll(() => {
    const block = randomBytes(1_000_003);
    // Five whole parts and a short one, no two alike.
    file = new File(Array(45).fill(block), 'a/b?.mov', { lastModified: 1 });
  });
  afterAll(() => (file = undefined));

  /** A server that takes 100 ms for a part, and fails it with the status that `refuse` gives. */
  async function setUp(refuse = (_part, _time) => 0) {
    const uploads = {};
    const server = { sent: [], joined: [] };
    const partsAt = (url) => (uploads[url.split('/')[2]] ??= {});
    const http = {
      get: (url) => timer(0).pipe(map(() => Object.keys(partsAt(url)).map(Number))),
      post: (url, body) =>
        defer(() => {
          const parts = partsAt(url);
          if (url.endsWith('/join'))
            return [server.joined.push(new Blob(upTo(body.total).map((part) => parts[part])))];
          const part = Number(url.split('/')[4]);
          server.sent.push(part);
          const status = refuse(part, server.sent.filter((other) => other === part).length);
          return timer(100).pipe(
            map(() => {
              if (status) throw { status };
              parts[part] = body;
            }),
          );
        }),
    };
    const title = 'How do I upload one large file in parts?';
    return { server, ...(await runSection('docs/recipes.md', title, { apiUrl: '', http })) };
  }

  const barOf = async (upload$) =>
    (await inMockTime(() => collect(upload$))).value.map(
      ({ loaded, total }) => `${loaded}/${total}`,
    );
  const isTheFile = async (blob) =>
    Buffer.from(await blob.arrayBuffer()).equals(Buffer.from(await file.arrayBuffer()));

  it('moves one bar forward through a retry, and joins the very bytes', async () => {
    const { server, uploadInParts } = await setUp((part, time) => part === 1 && time === 1 && 500);
    expect(await barOf(uploadInParts(file))).toEqual(upTo(7).map((loaded) => `${loaded}/6`));
    expect([server.sent.length, server.joined.length]).toEqual([7, 1]);
    expect(await isTheFile(server.joined[0])).toBeTrue();
  }, 30_000);

  it('does not join after a failure, and resumes with the missing parts', async () => {
    const { server, uploadInParts } = await setUp((part, time) => part === 4 && time === 1 && 403);
    const upload$ = uploadInParts(file);
    expect((await inMockTime(() => collect(upload$))).error).toEqual({ status: 403 });
    expect(server.joined).toEqual([]);

    expect(await barOf(upload$)).toEqual(['4/6', '5/6', '6/6']);
    expect(server.sent.slice(6)).toEqual([4, 5]);
    expect(await isTheFile(server.joined[0])).toBeTrue();
  }, 30_000);

  it('starts afresh for a file that has changed', async () => {
    const { uploadInParts } = await setUp();
    await barOf(uploadInParts(file));
    const changed = new File([file], file.name, { lastModified: 2 });
    expect((await barOf(uploadInParts(changed)))[0]).toBe('0/6');
  });

  it('uploads an empty file', async () => {
    const { server, uploadInParts } = await setUp();
    expect(await barOf(uploadInParts(new File([], 'empty')))).toEqual(['0/1', '1/1']);
    expect(server.joined.map(({ size }) => size)).toEqual([0]);
  });

  it('fills the row of a TaskList, which can cancel and resume it', async () => {
    const { server, uploadInParts } = await setUp();
    const { value } = await inMockTime(async () => {
      const list = new TaskList(uploadInParts, { throttleMs: 0 });
      const states = record(list.state$).values;
      const [id] = list.add([file]);
      await sleep(150);
      const { fraction } = states.at(-1).rows[0];
      list.cancel(id);
      list.retry(id);
      await sleep(500);
      return [fraction, states.at(-1).rows[0].status];
    });
    expect(value).toEqual([4 / 6, 'fulfilled']);
    expect([server.sent, server.joined.length]).toEqual([[0, 1, 2, 3, 4, 5, 4, 5], 1]);
  });
});
