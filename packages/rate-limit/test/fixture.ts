import { afterEach, beforeEach } from 'node:test';
import type { Unchecked } from '@callwrap/core';
import {
  type CapturedTelemetry,
  captureTelemetry,
  type FakeClock,
  fakeClock,
} from '@callwrap/testing';

export let t: CapturedTelemetry;
export let clock: FakeClock;

/** Gives each test of the calling file a fresh capture in `t` and a fresh fake clock in `clock`. */
export function useFakes(): void {
  beforeEach(() => {
    t = captureTelemetry();
    clock = fakeClock();
  });
  afterEach(() => {
    clock.restore();
    t.restore();
  });
}

/** What a promise rejects with. */
export function failureOf(promise: Promise<unknown>): Promise<Unchecked> {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, got ${value}`)),
    (error) => error,
  );
}

/** The counts of `callwrap.policy.events`, by event. */
export async function eventCounts(): Promise<Record<string, number>> {
  const points = await t.metrics('callwrap.policy.events');
  return Object.fromEntries(points.map((p) => [p.attributes['callwrap.event'], p.value]));
}
