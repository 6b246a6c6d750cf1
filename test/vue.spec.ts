import { firstValueFrom, NEVER, of } from 'rxjs';
import { computed, reactive, readonly, ref, shallowRef } from 'vue';
import { settleAll, TaskList, TaskQueue, type TaskListState } from '../src';

/** The ways in which Vue wraps what it is given in a proxy. */
const holders = {
  ref: (value) => ref(value).value,
  reactive: (value) => reactive(value),
  'a member of reactive': (value) => reactive({ value }).value,
  readonly: (value) => readonly({ value }).value,
};

describe('in Vue', () => {
  for (const [name, hold] of Object.entries(holders)) {
    it(`a TaskList works through ${name}`, async () => {
      const list = hold(new TaskList((item) => (item === 1 ? 'one' : NEVER)));
      expect(list.add([1, 2])).toEqual([0, 1]);
      list.queue.pause();
      list.cancel(1);
      const { rows } = await firstValueFrom<TaskListState<number>>(list.state$);
      expect(rows.map(({ status, value }) => value ?? status)).toEqual(['one', 'cancelled']);
    });

    it(`a TaskQueue works through ${name}, alone and for an operator or a list`, async () => {
      const queue = hold(new TaskQueue({ concurrency: 1 }));
      const list = new TaskList((item) => item, { queue });
      list.add(['row']);
      const outcome = await firstValueFrom(of('item').pipe(settleAll(String, { queue })));
      const { rows } = await list.whenIdle();
      expect([await queue.add(() => 'task'), outcome.value, rows[0].value]).toEqual([
        'task',
        'item',
        'row',
      ]);
    });
  }

  it("a TaskList's state drives a computed value", () => {
    const list = ref(new TaskList((item: number) => item, { throttleMs: 0 }));
    const state = shallowRef();
    list.value.state$.subscribe((next) => (state.value = next));
    const done = computed(() => state.value.counts.fulfilled);
    expect(done.value).toBe(0);
    list.value.add([1, 2]);
    expect(done.value).toBe(2);
  });
});
