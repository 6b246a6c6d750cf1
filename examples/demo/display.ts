import type { Progress, Settled } from '../../src/index.js';

/** One attempt at an item, in milliseconds since its run began. */
export interface Span {
  id: number;
  from: number;
  to: number;
  ok: boolean;
}

const WIDTH = 48;

/** Redraws a bar on a terminal, and prints a plain line for each half of the work when piped. */
export function showProgress({ settled, total, fraction = 0, perSecond, etaMs }: Progress): void {
  const rate = perSecond === undefined ? '' : `, ${perSecond.toFixed(1)} a second`;
  const text = `${settled}/${total ?? '?'}${rate}${etaMs ? `, ${(etaMs / 1000).toFixed(1)} s left` : ''}`;
  if (process.stdout.isTTY) {
    const bar = '█'.repeat(fraction * 24).padEnd(24, '░');
    process.stdout.write(`\r\x1b[K  ${bar} ${text}${fraction === 1 ? '\n' : ''}`);
  } else if (fraction === 0.5 || fraction === 1) {
    console.log(`  ${text}`);
  }
}

export function showWait(ms: number): void {
  const clear = process.stdout.isTTY ? '\r\x1b[K' : '';
  console.log(`${clear}  the server is away; trying again in ${(ms / 1000).toFixed(1)} s`);
}

export function showLosses(outcomes: Settled<string, number>[], spans: Span[]): void {
  const failed = spans.filter(({ ok }) => !ok).length;
  const lost = outcomes.filter(({ status }) => status === 'rejected').length;
  console.log(`  ${failed} requests failed, and ${lost} of ${outcomes.length} records were lost`);
}

export function showTimeline(outcomes: Settled<string, number>[], spans: Span[]): void {
  const cell = (ms: number): number =>
    Math.floor((ms / Math.max(...spans.map(({ to }) => to))) * WIDTH);
  for (const outcome of outcomes) {
    const cells = Array<string>(WIDTH).fill('·');
    for (const { from, to, ok } of spans.filter(({ id }) => id === outcome.item)) {
      cells.fill(ok ? '━' : '×', cell(from), Math.max(cell(to), cell(from) + 1));
    }
    const result =
      outcome.status === 'fulfilled'
        ? outcome.value
        : `HTTP ${(outcome.reason as Response).status}`;
    const attempts = outcome.attempts > 1 ? ` (${outcome.attempts} attempts)` : '';
    console.log(`  ${outcome.item} ${cells.join('')} ${outcome.status}: ${result}${attempts}`);
  }
}
