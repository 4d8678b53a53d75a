import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { readVariable } from '@callwrap/core/internal';
import sdkPackages from '../sdk/packages.cjs';
import { readLogLevel } from '../settings/environment.js';
import type { ThreadSetup, WorkerData } from './thread/messages.js';

/** The bundled source of worker.ts, which the build substitutes here. */
declare const WORKER_SOURCE: string;

/** The thread mostly holds buffers, which are outside its heap, so more would only waste memory. */
const YOUNG_GENERATION_MB = 2;

const usesGrpc = ({ routes }: ThreadSetup): boolean =>
  routes.some(({ protocol }) => protocol === 'grpc');

/** For gRPC the thread loads packages, and under Yarn's Plug'n'Play that requires Yarn's hooks. */
function plugAndPlayFlags(): string[] {
  if (!sdkPackages.pnpPath) return [];
  const loader = new URL('.pnp.loader.mjs', pathToFileURL(sdkPackages.pnpPath));
  const forImports = existsSync(loader) ? ['--no-warnings', '--loader', loader.href] : [];
  return ['--require', sdkPackages.pnpPath, ...forImports];
}

/** If no export thread can be started, returns the advice that a warning should begin with. */
export function remedyIfNoThread(setup: ThreadSetup): string | undefined {
  if (process.permission?.has('worker') === false) return 'Pass --allow-worker';
  if (!sdkPackages.sdkPath && usesGrpc(setup)) {
    return 'Use http/protobuf, or mark callwrap as external to the bundler,';
  }
  return undefined;
}

export function startThread(setup: ThreadSetup): Worker {
  // The application's preloads, such as callwrap/register, must not run again in the new thread.
  const env: NodeJS.ProcessEnv = { ...process.env, NODE_OPTIONS: '' };
  for (const name in env) if (name.startsWith('OTEL_')) env[name] = readVariable(name) ?? '';
  const worker = new Worker(WORKER_SOURCE, {
    eval: true,
    name: 'callwrap export',
    workerData: {
      ...setup,
      sdkPath: sdkPackages.sdkPath,
      logLevel: readLogLevel(),
    } satisfies WorkerData,
    transferList: [setup.port],
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    execArgv: usesGrpc(setup) ? plugAndPlayFlags() : [],
    env,
  });
  worker.unref();
  return worker;
}
