import OpenAI from 'openai';
import { settleAll } from '../../src';
import { statuses, times } from '../recipes/stand-ins';
import { inMockTime, now } from '../support/mock-time';
import { collect } from '../support/promises';
import { runSection } from '../support/samples';

describe("the recipe for an LLM API's limits", () => {
  const TITLE = "How do I keep to an LLM API's requests and tokens a minute?";
  const promptOf = (tokens) => 'word'.repeat(tokens);

  /** Runs the recipe with the real client, whose `fetch` answers in mock time. */
  async function play(prompts, { codeAt = (_request) => '', given = {}, minutes = 3 } = {}) {
    const requests = [];
    async function fetch(_url, { body }) {
      const { input, max_output_tokens } = JSON.parse(body);
      const tokens = input.length / 4 + max_output_tokens;
      const code = codeAt(requests.push({ at: now(), tokens }));
      return Response.json(code ? { error: { code } } : {}, { status: code ? 429 : 200 });
    }
    const openai = new OpenAI({ baseURL: 'http://127.0.0.1', apiKey: 'dummy', fetch });
    const { askAll } = await runSection('docs/recipes.md', TITLE, given);
    const job = () => collect(askAll(openai, 'any', prompts));
    const { value: outcomes } = await inMockTime(job, minutes * 62_000, 1_000);
    const minuteFrom = ({ at: start }) =>
      requests.filter(({ at }) => at >= start && at <= start + 60_000);
    return { outcomes, requests, minutes: requests.map(minuteFrom) };
  }

  const tokensIn = (minute) => minute.reduce((sum, { tokens }) => sum + tokens, 0);

  it('uses all of the tokens of a minute and no more, retries included', async () => {
    const codeAt = (request) => (request === 3 ? 'rate_limit_exceeded' : '');
    const { outcomes, requests, minutes } = await play(times(60, promptOf(200)), { codeAt });
    expect([statuses(outcomes), requests.length]).toEqual([times(60, 'fulfilled'), 61]);
    expect(Math.max(...minutes.map(tokensIn))).toBe(30_000);
  }, 30_000);

  it('keeps to 500 requests a minute, where those run out before the tokens', async () => {
    const cheaply = (task, options) => settleAll(task, { ...options, cost: () => 10 });
    const given = { settleAll: cheaply };
    const { outcomes, minutes } = await play(times(520, 'word'), { given, minutes: 1 });
    expect(statuses(outcomes)).toEqual(times(520, 'fulfilled'));
    expect(Math.max(...minutes.map(({ length }) => length))).toBe(500);
  }, 30_000);

  it('rejects only a prompt that could never fit', async () => {
    const { outcomes } = await play([200, 29_001, 200].map(promptOf));
    expect(statuses(outcomes)).toEqual(['fulfilled', 'RangeError', 'fulfilled']);
  });

  it('stops when the credit is spent, and retries none of those requests', async () => {
    const codeAt = (request) => (request > 25 ? 'insufficient_quota' : '');
    const { outcomes, requests } = await play(times(100, promptOf(200)), { codeAt });
    expect(Math.max(...outcomes.map(({ attempts }) => attempts))).toBe(1);
    expect(requests.length).toBeLessThanOrEqual(25 + 16);
    expect([outcomes.length, outcomes.at(-1).reason.name]).toEqual([100, 'SkippedError']);
  });
});
