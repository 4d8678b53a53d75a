export { type CacheHandle, type CacheStats, cacheFor } from './cache-for.js';
export { type Cached, cached } from './cached.js';
export type { CachedOptions } from './options.js';
