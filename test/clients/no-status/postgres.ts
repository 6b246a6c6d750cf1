import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { Pool } from 'pg';

const statements = {
  'a duplicate key': 'insert into items values (1), (1)',
  'a syntax error': 'selec 1',
};

/** PGlite has one session and never shuts down, so those conditions are raised by name. */
const statementFor = (fault) =>
  statements[fault] ?? `do $$ begin raise exception using errcode = '${fault}'; end $$`;

export const postgres = {
  permanent: Object.keys(statements),
  transient: [
    'serialization_failure',
    'deadlock_detected',
    'too_many_connections',
    'query_canceled',
  ],
  waits: {},
  outages: ['too_many_connections', 'admin_shutdown', 'cannot_connect_now'],

  async start() {
    const db = await PGlite.create();
    await db.exec('create table items (id int primary key)');
    const host = '127.0.0.1';
    async function listen(port) {
      const server = new PGLiteSocketServer({ db, host, port, maxConnections: 10 });
      await server.start();
      return server;
    }
    let server = await listen(0);
    const port = Number(server.getServerConn().split(':')[1]);
    const login = { user: 'postgres', password: 'dummy', database: 'postgres', ssl: false };
    const pool = new Pool({ host, port, ...login, max: 1 }).on('error', () => undefined);
    return {
      call: (fault) => pool.query(fault ? statementFor(fault) : 'select 1'),
      stop: () => server.stop(),
      restart: async () => (server = await listen(port)),
      async [Symbol.asyncDispose]() {
        await pool.end();
        await server.stop();
        await db.close();
      },
    };
  },
};
