import { EMPTY, from, NEVER, of, Subject } from 'rxjs';
import { inLanes, pull } from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import { after, at, counter, letters, marbles, record, results, spyOnStarts } from './helpers';

describe('inLanes', () => {
  itKeepsTheCommonPromises((task, options) => inLanes(task, 1, options));

  const lanesOf = ({ values }) => values.map(({ lane }) => lane);

  it(
    'deals items out in turn, and runs each lane serially',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const lanes = [cold('-----(a|)'), cold('--(b|)')];
      const work = inLanes((_, { lane }) => lanes[lane], 2, { ordered: false });
      expectObservable(from('wxyz').pipe(work, letters())).toBe('--b-ba----(a|)');
      expectSubscriptions(lanes[0].subscriptions).toBe(['^----!', '-----^----!']);
      expectSubscriptions(lanes[1].subscriptions).toBe(['^-!', '--^-!']);
    }),
  );

  it(
    'picks the least loaded lane',
    marbles(({ cold, flush }) => {
      const task = (item) => after(item === 'a' ? 20 : 1);
      const seen = record(cold('a-b-c-(de)|').pipe(inLanes(task, 2, { strategy: 'least-loaded' })));
      flush();
      expect(lanesOf(seen)).toEqual([0, 1, 1, 1, 0]);
    }),
  );

  it('picks a lane at random', () => {
    spyOn(Math, 'random').and.returnValues(0.99, 0, 0.5);
    expect(lanesOf(record(from('abc').pipe(inLanes(() => 0, 3, { strategy: 'random' }))))).toEqual([
      2, 0, 1,
    ]);
  });

  it(
    'asks a custom strategy, and rejects an item that it fails to place',
    marbles(({ flush }) => {
      const strategy = jasmine.createSpy().and.callFake((item) => item.lane);
      const items = of({ lane: 1 }, { lane: 2 }, null, { lane: 1 });
      const seen = record(items.pipe(inLanes(() => after(1, 'ok'), 2, { strategy })));
      flush();
      expect(results(seen.values)).toEqual(['ok', 'RangeError', 'TypeError', 'ok']);
      expect(lanesOf(seen)).toEqual([1, -1, -1, 1]);
      expect(strategy.calls.mostRecent().args[1]).toEqual([0, 1]);
    }),
  );

  it(
    'waits for its first lanes, and lets a removed lane finish what it holds',
    marbles(({ flush }) => {
      const [source, lanes] = [new Subject<string>(), new Subject<number>()];
      const task = spyOnStarts(() => after(10));
      const seen = record(source.pipe(inLanes(task, lanes)));
      for (const item of 'abcd') source.next(item);
      at(1, () => lanes.next(2));
      at(2, () => [lanes.next(1), source.next('e'), source.next('f')]);
      at(3, () => [lanes.next(3), source.next('g'), source.next('h')]);
      flush();
      expect(lanesOf(seen)).toEqual([0, 1, 0, 1, 0, 0, 1, 2]);
      expect(task.times).toEqual([1, 1, 3, 11, 11, 21, 21, 31]);
    }),
  );

  it('errors if the lanes end with none while items wait', () => {
    expect(String(record(of(1).pipe(inLanes(of, EMPTY))).error)).toMatch(
      /lanes completed with no value/,
    );
  });

  it('is full when every lane is busy, or 1,000 items wait for one', () => {
    const [spread, piled] = [counter(), counter()];
    record(pull(spread).pipe(inLanes(() => NEVER, 3)));
    record(pull(piled).pipe(inLanes(() => NEVER, 3, { strategy: () => 0 })));
    expect([spread.read, piled.read]).toEqual([3, 1001]);
  });
});
