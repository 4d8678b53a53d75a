export type { RedisClient } from './redis/clients.js';
export { type RedisStoreOptions, redisStore } from './redis/redis-store.js';
