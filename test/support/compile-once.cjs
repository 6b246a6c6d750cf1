// Mutation testing loads the specs anew for each mutant. This spares compiling them each time.
if (!require.extensions['.ts']) {
  const service = require('ts-node').register();
  const { compile } = service;
  const compiled = new Map();
  service.compile = (code, file) => {
    if (!compiled.has(file)) compiled.set(file, compile(code, file));
    return compiled.get(file);
  };
}
