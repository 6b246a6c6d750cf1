import type { QueueState } from '../../../../src';
import { currentUser } from '../../clock';
import { Stage } from '../../stage';
import type { Rule } from '../rules/rule';
import type { Scenario } from '../scenario';
import { Adaptives } from './adaptive';
import { Breaker } from './breaker';
import type { Job } from './job';
import type { Pipeline } from './pipeline';

/** One call of a task. */
export interface Attempt {
  job: Job;
  startedAt: number;
  signal: AbortSignal;
  /** `cut` is from outside: by cancelling, a timeout or a gate. */
  end?: 'finished' | 'cut';
  isSubscribed?: boolean;
}

/** One subscription to the gate. */
export interface Pass {
  cost: number;
  isOpen?: boolean;
  attempt?: Attempt;
}

/** All that the players have seen, for the rules to judge. */
export class World extends Stage {
  readonly pipelines: Pipeline[] = [];
  readonly jobs: Job[] = [];
  readonly attempts: Attempt[] = [];
  readonly passes = new Set<Pass>();
  /** The rules that can keep a job waiting. */
  readonly limits: Rule[] = [];
  /** What the queue was last told. */
  isPaused = false;
  resizedTo?: number;
  /** What the queue last said. */
  state?: QueueState;
  blocked?: { by: string; until: number | undefined };
  /** When the server's wait ends, for a pipeline, a key or the queue. */
  readonly heldUntil = new Map<string | undefined, number>();
  /** How many callers wait for these promises. */
  readonly awaiting = { whenRoom: 0, whenIdle: 0 };

  readonly adaptives = new Adaptives(this);
  readonly breaker?: Breaker;
  #abstains = false;
  readonly #listeners = new Map<string, ((fact?: unknown, detail?: unknown) => void)[]>();

  constructor(readonly scenario: Scenario) {
    super();
    this.breaker = scenario.queue?.breaker && new Breaker(this, scenario.queue.breaker);
  }

  get calls() {
    return this.jobs.filter((job) => job.kind === 'call');
  }

  get runningInQueue() {
    return this.attempts.filter(({ job, end }) => !end && job.usesQueue).length;
  }

  /** Judges nothing more in this case, since the referee cannot tell which of two things happened. */
  abstain() {
    this.#abstains = true;
  }

  override expect(condition: unknown, fault: string) {
    super.expect(condition || this.#abstains, fault);
  }

  /** Runs `work` on behalf of a pipeline or a call. */
  as<T>(user: string, work: () => T) {
    return this.scenario.queue?.hasContexts ? currentUser.run(user, work) : work();
  }

  follow(rule: Rule) {
    const { name, isOfQueue, isOfQueueKey, forbids, excuses } = rule;
    // Limits are asked all the time, which is much quicker if they have one shape.
    if (forbids || excuses) this.limits.push({ name, isOfQueue, isOfQueueKey, forbids, excuses });
    for (const event in rule)
      this.#listeners.set(event, [...(this.#listeners.get(event) ?? []), rule[event]]);
  }

  tell(event: keyof Rule, fact?: unknown, detail?: unknown) {
    for (const listener of this.#listeners.get(event) ?? []) listener(fact, detail);
  }

  /** The limit that would be broken if `job` started now. */
  obstacleTo(job: Job) {
    return this.limits.find((limit) => limit.forbids?.(job));
  }

  /** One of `limits` that may be why `job` has not started. */
  excuseFor(job: Job, limits = this.limits) {
    return limits.find((limit) => limit.forbids?.(job) || limit.excuses?.(job));
  }
}
