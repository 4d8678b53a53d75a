export { type CacheHandle, type CacheStats, cacheFor } from './cache-for.js';
export { type Cached, type CachedOptions, cached } from './cached.js';
