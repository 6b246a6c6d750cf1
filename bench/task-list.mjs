/** A workload in the form of those in workloads.mjs. */
export const taskList = {
  title: '`TaskList` with a subscriber',
  size: 100_000,
  contestants: {
    async 'rxjs-bulk'(size) {
      const { firstValueFrom } = await import('rxjs');
      const { TaskList } = await import('rxjs-bulk');
      const items = Array.from({ length: size }, (_, index) => index);
      const list = new TaskList(async (item, { report }) => (report(0.5), item));
      return async () => {
        const watching = list.state$.subscribe();
        list.add(items);
        await list.queue.whenIdle();
        // A new subscriber gets the last state at once, so the throttle's wait is not in the time.
        const { rows } = await firstValueFrom(list.state$);
        watching.unsubscribe();
        return rows.filter(({ id, value }) => value === id).length;
      };
    },
  },
};
