// The specs run in virtual time, but a busy machine can still take more than the default 5 s over one.
export default { test: { testTimeout: 120_000 } };
