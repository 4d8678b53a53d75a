export * from '@callwrap/rate-limit/redis';
