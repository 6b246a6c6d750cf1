/**
 * Returns a function that repeats `step` for as long as it returns `true`, and then calls `after`. A
 * call made during the steps asks for one more instead of nesting, which keeps synchronous work off
 * the stack.
 */
export function trampoline(step: () => boolean, after?: () => void): () => void {
  let running = false;
  let requests = 0;
  return () => {
    requests++;
    if (running) return;
    running = true;
    try {
      do requests = 0;
      while (step() || requests > 0);
    } finally {
      running = false;
    }
    after?.();
  };
}
