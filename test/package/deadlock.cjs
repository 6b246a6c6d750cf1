// Prints how many warnings a queue gives for a task that awaits another, and for one that does not.
const { firstValueFrom, of, VirtualTimeScheduler } = require('rxjs');
const { TaskQueue } = require('rxjs-bulk');

function warningsFor(listen) {
  let warnings = 0;
  console.warn = () => warnings++;
  const scheduler = new VirtualTimeScheduler();
  const queue = new TaskQueue({ concurrency: 1, scheduler });
  queue.add(() => listen(queue.run(() => of(1))));
  scheduler.flush();
  return warnings;
}

const sideEffect = (inner$) => new Promise(() => inner$.subscribe());
console.log([firstValueFrom, sideEffect].map(warningsFor).join());
