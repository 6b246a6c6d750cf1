import { attempts } from './attempts';
import { fullConsumer, maxAhead, pulling } from './backpressure';
import { blocked } from './blocked';
import { breaker, idleness, keyBreaker, probes } from './breaker';
import { concurrency, queueConcurrency } from './concurrency';
import { contexts } from './contexts';
import { endings } from './endings';
import { gates } from './gates';
import { operatorHold, operatorKeyHold, queueHold, queueKeyHold } from './holds';
import { behindQueueKey, keys, queueKeys } from './keys';
import { lanes } from './lanes';
import { outcomes } from './outcomes';
import { overflow } from './overflow';
import { operatorPace, queuePace } from './pace';
import { pages } from './pages';
import { priority } from './priority';
import { operatorKeyRate, operatorRate, queueKeyRate, queueRate } from './rates';
import { reports } from './reports';
import { room } from './room';
import { delays, starts, stops } from './starts';
import { waves } from './waves';

/** Each makes one rule for one case. */
export const rules = [
  ...[idleness, attempts, starts, outcomes, endings],
  ...[stops, delays, concurrency, lanes, waves, pages, operatorRate, operatorHold],
  ...[keys, operatorKeyRate, operatorKeyHold],
  ...[queueKeys, queueKeyRate, queueKeyHold, behindQueueKey],
  ...[maxAhead, fullConsumer, pulling, overflow],
  ...[room, queueConcurrency, queueRate, queueHold, gates, priority],
  ...[operatorPace, queuePace],
  ...[breaker, keyBreaker, probes],
  ...[reports, blocked, contexts],
];
