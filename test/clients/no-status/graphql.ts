import { json } from 'node:stream/consumers';
import { buildSchema, graphql as execute, GraphQLError } from 'graphql';
import { GraphQLClient } from 'graphql-request';
import { serve } from '../../support/server';

const schema = buildSchema('type Query { item(fault: String): String }');
const rootValue = {
  item({ fault }) {
    if (fault) throw new GraphQLError('No', { extensions: { code: fault } });
    return 'done';
  },
};

export const graphql = {
  permanent: ['BAD_USER_INPUT', 'an unknown field'],
  transient: ['500', '502'],
  waits: { THROTTLED: 1_000 },
  outages: ['THROTTLED', '502'],

  async start() {
    const server = await serve(async (request, response) => {
      const { query: source, variables: variableValues } = await json(request);
      const result = await execute({ schema, source, rootValue, variableValues });
      response
        .writeHead(Number(variableValues.fault) || 200, { 'content-type': 'application/json' })
        .end(JSON.stringify(result));
    });
    const client = new GraphQLClient(server.url);
    function call(fault) {
      const field = fault === 'an unknown field' ? 'nothing' : 'item';
      return client.request(`query ($fault: String) { ${field}(fault: $fault) }`, { fault });
    }
    return { ...server, call, [Symbol.asyncDispose]: server.stop };
  },
};
