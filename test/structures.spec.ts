import fc from 'fast-check';
import { Fifo } from '../src/engine/structures/fifo';
import { Heap } from '../src/engine/structures/heap';

describe('the structures', () => {
  const parameters = { seed: 1, numRuns: 50 };

  it('Fifo agrees with an array, across its chunks', () => {
    const bursts = fc.array(fc.tuple(fc.boolean(), fc.constantFrom(1, 2, 1023, 1024, 2500)));
    const agrees = fc.property(bursts, (steps) => {
      const [fifo, array] = [new Fifo<number>(), [] as number[]];
      let next = 0;
      return steps.every(([isPush, count]) =>
        Array.from({ length: count }).every(() => {
          if (isPush) fifo.push(array[array.push(next++) - 1]);
          else if (fifo.shift() !== array.shift()) return false;
          return fifo.size === array.length && fifo.peek() === array[0];
        }),
      );
    });
    expect(() => fc.assert(agrees, parameters)).not.toThrow();
  });

  it('Heap agrees with a sorted array, whatever is removed', () => {
    const steps = fc.array(
      fc.record({ priority: fc.nat(3), removes: fc.option(fc.nat(), { freq: 2 }) }),
      { maxLength: 80, size: 'max' },
    );
    const agrees = fc.property(steps, (entries) => {
      const [heap, sorted] = [new Heap(), []];
      entries.forEach(({ priority, removes }, index) => {
        heap.push(sorted[sorted.push({ priority, index, position: 0 }) - 1]);
        if (removes !== null) heap.remove(sorted.splice(removes % sorted.length, 1)[0]);
      });
      sorted.sort((a, b) => b.priority - a.priority || a.index - b.index);
      return (
        sorted.every((entry) => heap.peek() === entry && (heap.remove(entry), true)) &&
        heap.size === 0
      );
    });
    expect(() => fc.assert(agrees, parameters)).not.toThrow();
  });
});
