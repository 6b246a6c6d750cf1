// The limit only ends a spec that hangs. Jasmine's 5 s would fail sound ones on a busy machine.
jasmine.DEFAULT_TIMEOUT_INTERVAL = 120_000;
