import { Job, type Outcome } from '../../engine/run/job.js';

/** A job whose outcome names its page. Adding a member to a finished object would double its cost. */
export class PageJob<T> extends Job<T> {
  page = 0;

  protected override createOutcome(ok: boolean, result: unknown, attempts: number): Outcome {
    const { item, index, page } = this;
    return ok
      ? { status: 'fulfilled', value: result, item, index, attempts, page }
      : { status: 'rejected', reason: result, item, index, attempts, page };
  }
}
