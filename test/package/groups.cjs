// Jobs with two slots for ten groups, which hang if the source is held back for their running tasks.
// Each adds up the numbers below 100. One that hangs is missing from what this prints.
module.exports = (rxjs, { pull, settleAll, values }) => {
  const { groupBy, lastValueFrom, map, reduce, ReplaySubject, windowCount } = rxjs;
  const sumOf = (numbers$) => numbers$.pipe(reduce((a, b) => a + b, 0));
  const inTwoSlots = (task) => settleAll(task, { concurrency: 2 });
  const numbers$ = pull(() => Array(100).keys());
  // A group replays, so that one which waits for a slot loses nothing.
  const groups$ = numbers$.pipe(groupBy((n) => n % 10, { connector: () => new ReplaySubject() }));

  const jobs = {
    groups: groups$.pipe(inTwoSlots(sumOf)),
    functions: groups$.pipe(
      map((group$) => () => sumOf(group$)),
      inTwoSlots((work) => work()),
    ),
    records: groups$.pipe(
      map((group$) => ({ sum: lastValueFrom(sumOf(group$)) })),
      inTwoSlots(({ sum }) => sum),
    ),
    windows: numbers$.pipe(windowCount(10), inTwoSlots(sumOf)),
  };

  const sums = {};
  for (const [name, outcomes$] of Object.entries(jobs))
    sumOf(outcomes$.pipe(values())).subscribe((sum) => (sums[name] = sum));
  process.on('exit', () => console.log(JSON.stringify(sums)));
};
