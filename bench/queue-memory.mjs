// What a waiting task keeps: npm run build && node --expose-gc bench/queue-memory.mjs
import { TaskQueue } from 'rxjs-bulk';

const TASKS = 200_000;

const work = () => undefined;
const heapUsed = () => (globalThis.gc(), process.memoryUsage().heapUsed);

function bytesPerTask(enqueue) {
  const queue = new TaskQueue({ paused: true });
  const before = heapUsed();
  const handles = Array.from({ length: TASKS }, () => enqueue(queue));
  const bytes = (heapUsed() - before) / handles.length;
  // Using the queue here keeps it alive through the measurement.
  queue.pause();
  return Math.round(bytes);
}

console.log(`Node ${process.version}, bytes for each of ${TASKS} waiting tasks`);
console.table({
  add: bytesPerTask((queue) => queue.add(work)),
  run: bytesPerTask((queue) => queue.run(work).subscribe()),
  'run with retry': bytesPerTask((queue) => queue.run(work, { retry: 3 }).subscribe()),
  'run with a priority': bytesPerTask((queue) => queue.run(work, { priority: 1 }).subscribe()),
});
