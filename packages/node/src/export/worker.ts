// The export thread's entry point. The build bundles it with its imports into one string, so that
// it can start where there is no file to run, as in an application's bundle.
import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { format } from 'node:util';
import { workerData } from 'node:worker_threads';
import { diag } from '@opentelemetry/api';
import * as nodeHttp from '@opentelemetry/otlp-exporter-base/node-http';
import type { WorkerData } from './thread/messages.js';
import { serve } from './thread/serve.js';

const { sdkPath, logLevel, ...setup } = workerData as WorkerData;

/** gRPC is too large to be bundled with this file, so it is loaded from the application's SDK. */
function load(name: string): unknown {
  if (name === 'otlp-exporter-base/node-http') return nodeHttp;
  return createRequire(sdkPath as string)(`@opentelemetry/${name}`);
}

if (logLevel !== undefined) {
  // A worker's console goes through the application's thread, which is blocked at exit.
  const log = (...args: unknown[]): void => {
    try {
      writeSync(2, `${format(...args)}\n`);
    } catch {
      // A full or closed pipe must not stop the export.
    }
  };
  diag.setLogger({ error: log, warn: log, info: log, debug: log, verbose: log }, logLevel);
}

serve(setup, load);
