import type { World } from '../record/world';
import type { Rule } from './rule';

/** A wave starts `delayMs` after the one before it has settled. */
export const waves = (world: World): Rule => ({
  name: 'the wave before it',
  forbids({ pipeline, index, isNew }) {
    if (!pipeline || !isNew) return false;
    const { operator, size, delayMs } = pipeline.spec;
    const waveSize = { delayedSequence: 1, chunkedParallel: size }[operator];
    if (!waveSize) return false;
    return pipeline.jobs
      .slice(0, index - (index % waveSize))
      .some(({ settledAt = Infinity }) => world.now < settledAt + delayMs);
  },
});
