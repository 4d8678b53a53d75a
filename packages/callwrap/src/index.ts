export * from '@callwrap/cache';
export * from '@callwrap/core';
export * from '@callwrap/guard';
export * from '@callwrap/logging';
export * from '@callwrap/rate-limit';
export * from '@callwrap/retry';
export * from '@callwrap/timing';
