import type { World } from '../record/world';
import type { Rule } from './rule';

/** While the breaker is open nothing starts, except one probe after each rest. */
export const breaker = (world: World): Rule => ({
  name: 'the breaker',
  isOfQueue: true,
  forbids: (job) => job.usesQueue && world.breaker?.isBlocking,
});
