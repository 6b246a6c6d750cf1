import * as chains from './chains';
import * as list from './list';
import * as loader from './loader';
import * as members from './members';
import * as paging from './paging';
import { itFinds } from './property';
import * as stockTwins from './stock-twins';
import * as work from './work';

describe('the model', () => {
  itFinds('every promise kept, whatever the operators, queue, tasks and interruptions', 0.5, work);
  itFinds('outages told from bad items, for the queue and for each key', 0.1, {
    ...work,
    scenarios: work.outages,
  });
  itFinds('that backpressure changes when items come, never which', 0.15, chains);
  itFinds('pages fetched ahead, used in order, and never in a loop', 0.1, paging);
  itFinds('one outcome for each member of batchedEach', 0.1, members);
  itFinds('one answer for each caller of a batchLoader who stays', 0.1, loader);
  itFinds('the rows of a TaskList true to what happened', 0.07, list);
  itFinds(
    'unordered settleAll the same as mergeMap, and sequential as concatMap',
    0.03,
    stockTwins,
  );
});
