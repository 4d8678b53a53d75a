import { isMainThread } from 'node:worker_threads';
import { checkOptions, flushLogs, processWide } from '@callwrap/core';
import { readVariable } from '@callwrap/core/internal';
import { findRelayHost } from './export/relay.js';
import { type Deadline, deadlineIn, settlesWithin } from './process-end/deadline.js';
import { createFlusher, runFlushStep } from './process-end/flush.js';
import { flushAtProcessEnd } from './process-end/watch.js';
import { flushableProviders, sdkIsRunning } from './sdk/providers.js';
import { environmentProblems } from './settings/check-environment.js';
import { readWord } from './settings/environment.js';
import { OPTION_CHECKS, type TelemetryOptions } from './settings/options.js';
import { readSettings, type Settings } from './settings/settings.js';
import { startSdk } from './start-sdk.js';
import { warn, withImmediateWarnings } from './warn.js';

/** Neither method rejects, and `shutdownTimeoutMs` limits how long each waits. */
export interface Telemetry {
  /** Sends everything that has been recorded so far. Telemetry keeps running. */
  flush(): Promise<void>;
  /** Flushes and stops. This happens automatically when the process ends. */
  shutdown(): Promise<void>;
}

const shared = processWide('telemetry', (): { running?: Telemetry } => ({}));

/** Starts the OpenTelemetry SDK, configured by the options and the standard `OTEL_*` variables. */
export function startTelemetry(options: TelemetryOptions = {}): Telemetry {
  checkOptions('startTelemetry', options, OPTION_CHECKS);
  if (shared.running) {
    warn(
      'startTelemetry has already been called, perhaps by callwrap/register. ' +
        'This call gives the running telemetry, and its options are ignored.',
    );
    return shared.running;
  }
  const timeoutMs = options.shutdownTimeoutMs ?? 2000;
  if (readWord('OTEL_SDK_DISABLED') === 'true') return flushOnly(timeoutMs);
  if (sdkIsRunning()) {
    warn(
      'An OpenTelemetry SDK is already running, so startTelemetry starts none and its options ' +
        'are ignored. Decorators use that SDK: remove startTelemetry or callwrap/register.',
    );
    return flushOnly(timeoutMs);
  }
  const settings = readSettings(options);
  if (!settings.keep && readVariable('CALLWRAP_KEEP_SLOW_MS')) {
    warn('CALLWRAP_KEEP_SLOW_MS does nothing without CALLWRAP_KEEP, so all traces are kept.');
  }
  // In a worker thread, these warnings would only repeat those of the thread that started it.
  if (!findRelayHost()) for (const problem of environmentProblems()) warn(problem);
  shared.running = startAndWatch(settings, timeoutMs);
  return shared.running;
}

/** Used when the SDK is disabled, or when someone else started it and we must not stop it. */
function flushOnly(timeoutMs: number): Telemetry {
  const flushAll = createFlusher();
  const flush = async (): Promise<void> => {
    const deadline = deadlineIn(timeoutMs);
    await flushAll(flushableProviders(), deadline);
  };
  return { flush, shutdown: flush };
}

function startAndWatch(settings: Settings, timeoutMs: number): Telemetry {
  const sdk = startSdk(settings);
  const { traces, logs, metrics, thread, relay } = sdk.otlp;
  const flushAll = createFlusher();
  let stopping: Promise<void> | undefined;

  // A timeout that the user set is exact. The default is only meant for a collector that does not
  // respond, so it is extended while the collector keeps accepting data.
  const progressAtMs = settings.shutdownTimeoutMs ? undefined : thread?.progressAtMs.bind(thread);
  const startDeadline = (): Deadline => deadlineIn(timeoutMs, progressAtMs);

  const flush = async (deadline: Deadline): Promise<void> => {
    runFlushStep(relay?.poll);
    const inTime = await flushAll(sdk.flushable, deadline);
    // The caller may end the process next, before a deferred warning would be printed.
    withImmediateWarnings(() => {
      thread?.faults.reportOverflows();
      if (!inTime) thread?.reportOverdue(timeoutMs);
    });
  };

  const finish = (deadline: Deadline): void =>
    withImmediateWarnings(() => {
      void flushLogs();
      runFlushStep(relay?.poll);
      runFlushStep(sdk.endSpans);
      // Metrics are sent last, because they count the spans and log records that were dropped.
      for (const sender of [traces, logs, metrics]) runFlushStep(() => sender?.sendNow());
      runFlushStep(() => sdk.view?.finish());
      thread?.block(deadline);
      thread?.faults.reportOverflows();
      thread?.reportOverdue(timeoutMs);
    });

  // Signals never reach a worker thread.
  const handleSignals = isMainThread && (settings.handleSignals ?? true);
  const stopWatching = flushAtProcessEnd({ startDeadline, flush, finish }, handleSignals);

  const shutdown = async (): Promise<void> => {
    const deadline = startDeadline();
    runFlushStep(sdk.endSpans);
    await flush(deadline);
    runFlushStep(() => sdk.view?.finish());
    stopWatching();
    shared.running = undefined;
    await settlesWithin(deadline, sdk.stop());
  };

  return {
    flush: () => stopping ?? flush(deadlineIn(timeoutMs)),
    shutdown() {
      stopping ??= shutdown();
      return stopping;
    },
  };
}
