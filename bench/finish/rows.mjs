import bulk from './rows/bulk.mjs';
import capacity from './rows/capacity.mjs';
import consumer from './rows/consumer.mjs';
import hosts from './rows/hosts.mjs';
import outage from './rows/outage.mjs';
import pages from './rows/pages.mjs';
import redis from './rows/redis.mjs';

/**
 * A row is one job: `{ title, items, idealMs, isOrdered, serve, contestants }`. `serve(site)` starts
 * its servers and returns their addresses. A contestant is given those, and returns the answers
 * that it got for the items, which are numbered from 0.
 */
export const rows = { pages, bulk, hosts, capacity, outage, consumer, redis };
