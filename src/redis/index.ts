export { redisConcurrency, type RedisConcurrencyOptions } from './redis-concurrency.js';
export { redisRateLimit, type RedisRateLimitOptions } from './redis-rate-limit.js';
export type { RedisClient } from './client.js';
