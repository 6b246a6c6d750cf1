// Work operators
export { settleAll } from './operators/settle-all.js';
export { sequential } from './operators/sequential.js';
export { delayedSequence } from './operators/delayed-sequence.js';
export { chunkedParallel, type ChunkedParallelOptions } from './operators/chunked-parallel.js';
export {
  pagedBatch,
  type PagedBatchOptions,
  type PageReport,
} from './operators/paged/paged-batch.js';
export { batched, type BatchedOptions } from './operators/batch/batched.js';
export type { BatchingOptions } from './operators/batch/batch-intake.js';
export { batchedEach, type BatchedEachOptions } from './operators/batch/batched-each.js';
export type { MemberValue } from './operators/batch/entries.js';
export { inLanes, type InLanesOptions } from './operators/lanes/in-lanes.js';

// Tasks and options
export { invoke, type Invoked } from './operators/invoke.js';
export { adaptive, type AdaptiveOptions } from './engine/adaptive/adaptive.js';
export type { Eventually, Task, TaskContext, TaskValue } from './engine/task.js';
export type { AttemptOptions, PoolOptions, WorkOptions } from './options.js';
export type { LaneStrategy } from './operators/lanes/lane-strategies.js';
export { isRetryable } from './engine/attempts/is-retryable.js';
export type { RetryOptions } from './engine/attempts/retry.js';
export type { AdaptiveConcurrency } from './engine/limits/concurrency.js';
export type { RateLimit } from './engine/limits/rate-limiter.js';
export type { PerKeyOptions } from './engine/limits/key-limits.js';
export type { FetchPage, Page, PagingOptions } from './engine/pages/page.js';

// Outcomes
export { isFulfilled, isRejected } from './outcomes/settled.js';
export type { Fulfilled, Rejected, Settled } from './outcomes/settled.js';
export { values } from './outcomes/values.js';
export { allValues } from './outcomes/all-values.js';
export { summarize, type Summary } from './outcomes/summarize.js';
export { progress, type Progress, type ProgressOptions } from './outcomes/progress.js';
export {
  HookError,
  QueueFullError,
  SkippedError,
  TaskTimeoutError,
  UnacceptedError,
} from './outcomes/errors.js';
export { BatchError } from './outcomes/batch-error.js';
export { MissingError } from './outcomes/missing-error.js';
export { PageError } from './outcomes/page-error.js';

// Sources
export { pull, type Pullable } from './sources/pull.js';
export { unfold } from './sources/unfold.js';
export { paginate, type PaginateOptions } from './sources/paginate.js';
export { toAsyncIterable, type ToAsyncIterableOptions } from './sources/to-async-iterable.js';

// Batches for callers that do not know of each other
export { batchLoader, type BatchLoaderOptions } from './operators/loader/batch-loader.js';

// The shared queue
export { TaskQueue } from './queue/task-queue.js';
export type { BreakerOptions } from './queue/breaker/options.js';
export type {
  Blocked,
  Gate,
  QueueEvent,
  QueueState,
  QueueTask,
  QueueTaskOptions,
  TaskQueueOptions,
} from './queue/types.js';

// A job that a person watches
export { TaskList } from './list/task-list.js';
export type {
  TaskListContext,
  TaskListOptions,
  TaskListState,
  TaskRow,
  TaskStatus,
} from './list/types.js';
