import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { text } from 'node:stream/consumers';
import { Pool } from 'pg';
import { forkJoin, from, lastValueFrom, merge } from 'rxjs';
import { batchedEach, isRejected } from '../../src';
import { idsOf, queryOf, withGetJson } from '../recipes/stand-ins';
import { collect, upTo } from '../support/promises';
import { runSection } from '../support/samples';
import { serve } from '../support/server';

const sample = async (heading: string, given = {}) =>
  runSection('docs/batches.md', heading, await withGetJson(given));
const rejected = (outcomes) => outcomes.filter(isRejected);

describe('a lookup that answers in id order, and leaves out 404', () => {
  const lookUp = (answers = (_request: number) => true) => {
    let requests = 0;
    return serve(({ url }, response) => {
      const ids = queryOf(url).get('ids').split(',').map(Number);
      const known = ids.filter((id) => id !== 404).sort((a, b) => a - b);
      if (answers(++requests))
        response.end(JSON.stringify(known.map((id) => ({ id, name: `User ${id}` }))));
    });
  };

  it('gives batchedEach the right user for each id', async () => {
    using server = await lookUp();
    const { users$ } = await sample('Reading many items', {
      apiUrl: server.url,
      ids: [3, 404, 1, 2],
    });
    const outcomes = await collect(users$);
    expect(outcomes.map(({ value, reason }) => value?.id ?? reason.name)).toEqual([
      3,
      'MissingError',
      1,
      2,
    ]);
    expect(server.seen.total).toBe(1);
  });

  const rows = upTo(500).map((row) => (row * 11) % 420);

  it("serves a loader's 500 callers of 420 ids in 9 requests", async () => {
    using server = await lookUp();
    const { nameOf } = await sample('One item for each caller', { apiUrl: server.url });
    const names = await lastValueFrom(forkJoin(rows.map(nameOf)));
    expect(names).toEqual(rows.map((id) => (id === 404 ? 'Unknown' : `User ${id}`)));
    expect([server.seen.total, server.seen.peak]).toEqual([9, 1]);
  });

  it('sees the request under way given up, and no other, when they all leave', async () => {
    using server = await lookUp((request) => request !== 2);
    const { nameOf } = await sample('One item for each caller', { apiUrl: server.url });
    const table = merge(...rows.map(nameOf)).subscribe();
    await server.until(() => server.seen.total === 2);
    table.unsubscribe();
    await server.until(() => server.seen.abandoned === 1);
    // Any request that the table had caused would have come before this one.
    expect(await lastValueFrom(nameOf(999))).toBe('User 999');
    expect(server.seen.total).toBe(3);
  });
});

describe('3,000 rows for PostgreSQL, of which three are bad,', () => {
  const users = upTo(3000).map((id) => ({ id, name: `User ${id}` }));
  users[17] = { id: 5, name: 'A duplicate' };
  users[1234] = { id: 1234, name: null };
  users[2999] = { id: 2999, name: 'Far too long a name for its column' };
  let postgres: PGlite, server: PGLiteSocketServer, pool: Pool;
  let statements: number;
  const db = { query: (...args) => (statements++, pool.query(...args)) };
  const stored = async () => idsOf((await pool.query('select id from users order by id')).rows);

  beforeAll(async () => {
    postgres = await PGlite.create();
    await postgres.exec('create table users (id int primary key, name varchar(20) not null)');
    const host = '127.0.0.1';
    server = new PGLiteSocketServer({ db: postgres, host, port: 0, maxConnections: 10 });
    await server.start();
    const port = Number(server.getServerConn().split(':')[1]);
    const login = { user: 'postgres', password: 'dummy', database: 'postgres', ssl: false };
    pool = new Pool({ host, port, ...login, max: 1 });
  });

  beforeEach(async () => {
    await pool.query('truncate users');
    statements = 0;
  });

  afterAll(async () => {
    await pool.end();
    await server.stop();
    await postgres.close();
  });

  it('lose 300 without splitWhen', async () => {
    const sql = 'insert into users select * from json_populate_recordset(null::users, $1)';
    const insert = (batch) => db.query(sql, [JSON.stringify(batch)]).then(() => batch);
    const retry = { retries: 3, delayMs: 0 };
    const failed = rejected(await collect(from(users).pipe(batchedEach(insert, 100, { retry }))));
    expect([failed.length, failed[0].attempts, (await stored()).length]).toEqual([300, 4, 2700]);
  });

  it('lose those three with it, and every other is stored once', async () => {
    const { insertAll } = await sample('Finding the bad rows');
    const outcomes = await collect(insertAll(db, users));
    expect(outcomes.map(({ item }) => item)).toEqual(users);
    expect(rejected(outcomes).map(({ index, reason }) => [index, reason.code])).toEqual([
      [17, '23505'],
      [1234, '23502'],
      [2999, '22001'],
    ]);
    expect(await stored()).toEqual(upTo(3000).filter((id) => ![17, 1234, 2999].includes(id)));
    expect(statements).toBeLessThanOrEqual(30 + 3 * 14);
  });
});

describe('a server that answers 413 above a size', () => {
  it('stores every item once, but for one that is too large by itself', async () => {
    const stored = [];
    using server = await serve(async (request, response) => {
      const body = await text(request);
      if (body.length > 1000) return response.writeHead(413).end('Too large');
      stored.push(...idsOf(JSON.parse(body)));
      response.end();
    });
    const users = upTo(250).map((id) => ({ id, name: 'x'.repeat(id === 130 ? 1000 : 10) }));
    const { saved$ } = await sample('Batches that are too large', { apiUrl: server.url, users });
    const failed = rejected(await collect(saved$));
    expect(failed.map(({ index, reason }) => [index, reason.status])).toEqual([[130, 413]]);
    expect([stored, server.seen.peak]).toEqual([upTo(250).toSpliced(130, 1), 1]);
  });
});
