import { buildSync } from 'esbuild';
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type { LaunchOptions } from 'puppeteer-core';
import { bun, deno, nodeFor } from '../../scripts/runtimes.mjs';
import { serve } from '../support/server';

export interface Runtime {
  /** Runs a module in a new process or page, and gives the `count` lines that it prints. */
  linesOf(file: string, count: number): Promise<string[]>;
  close?(): Promise<void>;
}

function command(path: string, ...flags: string[]): Runtime {
  const env = { ...process.env, DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1', NO_COLOR: '1' };
  return {
    async linesOf(file) {
      const options = { cwd: dirname(file), env, timeout: 60_000 };
      const { stdout, stderr } = await promisify(execFile)(path, [...flags, file], options);
      return `${stdout}${stderr}`.trimEnd().split('\n');
    },
  };
}

async function browser(options: LaunchOptions, minify: boolean): Promise<Runtime> {
  // As an ES module, because ts-node misreads the export patterns of one of its dependencies.
  const { launch } = await import('puppeteer-core');
  const instance = await launch({ ...options, timeout: 100_000 });
  return {
    async linesOf(file, count) {
      const [{ text }] = buildSync({
        entryPoints: [file],
        bundle: true,
        format: 'esm',
        minify,
        write: false,
      }).outputFiles;
      using site = await serve(({ url }, response) => {
        const [type, body] = url.endsWith('.mjs')
          ? ['text/javascript', text]
          : ['text/html', `<!doctype html><script type="module" src="${basename(file)}"></script>`];
        response.writeHead(200, { 'content-type': type }).end(body);
      });
      // A context of its own gets a process of its own, which no earlier page has warmed.
      const context = await instance.createBrowserContext();
      const page = await context.newPage();
      const lines: string[] = [];
      const printed = new Promise((resolve, reject) => {
        page.on('pageerror', reject);
        page.on('console', (message) => {
          if (message.type() === 'log' && lines.push(message.text()) === count) resolve(0);
        });
      });
      await Promise.all([printed, page.goto(site.url, { timeout: 0 })]).finally(() =>
        context.close(),
      );
      return lines;
    },
    close: () => instance.close(),
  };
}

function onPath(...names: string[]) {
  const paths = process.env.PATH.split(delimiter).flatMap((folder) =>
    names.map((name) => join(folder, name)),
  );
  const found = paths.find(existsSync);
  if (!found) throw new Error(`The cold test needs ${names[0]} on PATH`);
  return found;
}

// Puppeteer turns off telemetry and updates. With no DNS either, a browser reaches only loopback.
const chromium = (): LaunchOptions => ({
  executablePath: onPath('chromium', 'chromium-browser', 'google-chrome'),
  pipe: true,
  args: [
    '--disable-gpu',
    '--disable-quic',
    '--disable-component-update',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
  ],
});

const firefox = (): LaunchOptions => ({
  browser: 'firefox',
  executablePath: onPath('firefox-esr', 'firefox'),
  extraPrefsFirefox: {
    'network.dns.disabled': true,
    'network.trr.mode': 5,
    'network.captive-portal-service.enabled': false,
    'network.connectivity-service.enabled': false,
  },
});

export const runtimes: Record<string, () => Runtime | Promise<Runtime>> = {
  'Node 20': () => command(nodeFor(20)),
  'Node 22': () => command(nodeFor(22)),
  'Node 24': () => command(nodeFor(24)),
  'Node 26': () => command(nodeFor(26)),
  Bun: () => command(bun(), '--no-install'),
  Deno: () => command(deno(), 'run', '--allow-net=127.0.0.1', '--node-modules-dir=manual'),
  Chromium: () => browser(chromium(), false),
  'Chromium, minified': () => browser(chromium(), true),
  Firefox: () => browser(firefox(), false),
  'Firefox, minified': () => browser(firefox(), true),
};
