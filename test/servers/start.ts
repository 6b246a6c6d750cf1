/** Starts a server of `npm run bench:servers`, which answers `/<id>` with the id. */
export async function start(name: string) {
  // The benchmark has no types.
  const { servers } = await import('../../bench/servers/servers.mjs' as string);
  const { url, stop } = await servers[name].start((id) => id);
  return { url: url as string, [Symbol.asyncDispose]: stop };
}
