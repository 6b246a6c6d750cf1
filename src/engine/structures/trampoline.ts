/**
 * Returns a function that repeats `step` for as long as it returns `true`. A call made while it is
 * running asks for one more step instead of nesting, which keeps synchronous work off the stack.
 */
export function trampoline(step: () => boolean): () => void {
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
  };
}
