import { isMainThread, threadId } from 'node:worker_threads';
import { readVariable } from '@callwrap/core/internal';
import type { Resource, SdkConfig } from '../sdk-types.js';
import { readPairs, readWord, splitList } from '../settings/environment.js';
import type { Settings } from '../settings/settings.js';
import sdkPackages from './packages.cjs';

type Detector = SdkConfig['resourceDetectors'][number];

/** These inspect only the local machine. No detector queries a cloud's metadata service. */
const DETECTORS = {
  serviceinstance: 'serviceInstanceIdDetector',
  process: 'processDetector',
  host: 'hostDetector',
  os: 'osDetector',
};

const named = (name: string | undefined) => name && { 'service.name': name };

/** The process detector reports the command line, which may hold a password or a payload. */
function withoutArguments(detector: Detector): Detector {
  return {
    detect() {
      const { 'process.command_args': _, ...attributes } = detector.detect().attributes ?? {};
      return { attributes };
    },
  };
}

/** Merges the detected attributes, the environment's and the options'. A later source wins. */
export function createResource({ resource, serviceName }: Settings): Resource {
  const sdk = sdkPackages.load('resources');
  const names = splitList(readWord('OTEL_NODE_RESOURCE_DETECTORS') ?? 'all');
  const chosen = Object.entries(DETECTORS).filter(
    ([name]) => names.includes('all') || (names.includes(name) && !names.includes('none')),
  );
  const detectors = chosen.map(([, detector]) => withoutArguments(sdk[detector]));
  const sources = [
    sdk.detectResources({ detectors }),
    // Each thread aggregates its own metrics, so the threads must report different series.
    !isMainThread && { 'thread.id': threadId },
    { ...readPairs('OTEL_RESOURCE_ATTRIBUTES'), ...named(readVariable('OTEL_SERVICE_NAME')) },
    resource,
    named(serviceName),
  ].filter(Boolean);
  const merged: Resource = sources.reduce(
    (all, source) =>
      all.merge(typeof source.merge === 'function' ? source : sdk.resourceFromAttributes(source)),
    sdk.defaultResource(),
  );
  // A resource's asynchronous attributes appear only after this method has been called.
  void merged.waitForAsyncAttributes?.();
  return merged;
}
