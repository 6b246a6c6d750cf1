// A `readline` interface reads from the moment it is made, and drops the lines that nobody listens
// for. Its iterator waits for ever if the interface has closed, or if its input is destroyed.

import { hasMethod } from '../checks.js';

/** The members of Node's `readline` interface that matter here. */
export interface Readline extends AsyncIterable<string> {
  readonly closed?: boolean;
  readonly input?: Input;
  listenerCount(event: 'line'): number;
  once(event: 'close', listener: () => void): void;
  close(): void;
}

interface Input {
  readonly isTTY?: boolean;
  readonly destroyed?: boolean;
  readonly readableEnded?: boolean;
  readonly readableDidRead?: boolean;
  readonly _readableState?: { readonly resumeScheduled?: boolean };
  once(event: 'close', listener: () => void): void;
  off(event: 'close', listener: () => void): void;
}

const TOO_LATE =
  'pull: the readline interface began to read before pull was given it, so lines may be lost. ' +
  'Call pull straight after createInterface, or use pull(() => createInterface(…))';
const CUT_OFF = 'pull: the input of the readline interface was destroyed before its end';

const listening = new WeakMap<Readline, AsyncIterator<string>>();

export function isReadline(source: unknown): source is Readline {
  return ['question', 'close', 'listenerCount', Symbol.asyncIterator].every((key) =>
    hasMethod(source, key),
  );
}

/** Keeps the lines from the first call on. Node pauses the input while 1,024 of them wait. */
export function listenToLines(readline: Readline): AsyncIterator<string> {
  const lines = listening.get(readline) ?? startListening(readline);
  listening.set(readline, lines);
  return lines;
}

function startListening(readline: Readline): AsyncIterator<string> {
  const listeners = readline.listenerCount('line');
  const lines = readline[Symbol.asyncIterator]();
  // There is one iterator for each interface. If the caller made it earlier, it has kept the lines.
  const isLate = readline.listenerCount('line') > listeners && hasBegun(readline);

  const close = (): void => {
    if (!readline.closed) readline.close();
  };
  let isCutOff = false;
  const cutOff = (): void => {
    isCutOff = true;
    close();
  };
  if (!readline.closed) {
    readline.input?.once('close', cutOff);
    readline.once('close', () => readline.input?.off('close', cutOff));
  }

  return {
    async next() {
      if (isLate) {
        close();
        throw new Error(TOO_LATE);
      }
      const result = await lines.next();
      if (result.done && isCutOff) throw new Error(CUT_OFF);
      return result;
    },
    async return() {
      // Node's iterator leaves the interface open.
      close();
      await lines.return?.();
      return { done: true, value: undefined };
    },
  };
}

function hasBegun({ closed, input }: Readline): boolean {
  if (closed || input?.readableEnded || input?.destroyed) return true;
  // What was typed earlier answered earlier prompts. And while the interface's `resume()` is yet to
  // take effect, whatever was read was read by someone else.
  return !!input?.readableDidRead && !input.isTTY && !input._readableState?.resumeScheduled;
}
