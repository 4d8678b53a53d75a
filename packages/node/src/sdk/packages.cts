// Loads the packages that sdk-node depends on. Each works only with others of the same release, so
// they are resolved from sdk-node's folder, which strict package managers also allow. sdk-node
// itself is not loaded, because it would load every exporter and gRPC. This file is CommonJS
// because SDK 3's ES modules crash in a CommonJS bundle.
import nodeModule = require('node:module');

function findSdk(): string | undefined {
  try {
    // A bundled module has no file name. Outside a `try`, esbuild would warn about this line.
    return module.filename ? require.resolve('@opentelemetry/sdk-node') : undefined;
  } catch {
    return undefined;
  }
}

/** The path of sdk-node's entry file, or `undefined` in a bundle. */
const sdkPath: string | undefined = findSdk();

/** The file that sets up Yarn's Plug'n'Play, where that is in use. */
const pnpPath: string | undefined =
  sdkPath && process.versions.pnp && nodeModule.createRequire(sdkPath).resolve('pnpapi');

/**
 * Some releases of sdk-node do not depend directly on the packages on the left. Each is then
 * resolved through the package on the right, which does.
 */
const REACHED_THROUGH: Record<string, string> = {
  'context-async-hooks': 'sdk-trace-node',
  'otlp-transformer': 'exporter-trace-otlp-proto',
  'otlp-exporter-base/node-http': 'exporter-trace-otlp-proto',
};

/** A bundler follows only literal names, and tolerates a missing package only inside `try`. */
function loadBundled(name: string): unknown {
  let cause: unknown;
  try {
    switch (name) {
      case 'api-logs':
        return require('@opentelemetry/api-logs');
      case 'context-async-hooks':
        return require('@opentelemetry/context-async-hooks');
      case 'core':
        return require('@opentelemetry/core');
      case 'exporter-logs-otlp-grpc':
        return require('@opentelemetry/exporter-logs-otlp-grpc');
      case 'exporter-metrics-otlp-grpc':
        return require('@opentelemetry/exporter-metrics-otlp-grpc');
      case 'exporter-prometheus':
        return require('@opentelemetry/exporter-prometheus');
      case 'exporter-trace-otlp-grpc':
        return require('@opentelemetry/exporter-trace-otlp-grpc');
      case 'exporter-zipkin':
        return require('@opentelemetry/exporter-zipkin');
      case 'instrumentation':
        return require('@opentelemetry/instrumentation');
      case 'otlp-exporter-base/node-http':
        return require('@opentelemetry/otlp-exporter-base/node-http');
      case 'otlp-transformer':
        return require('@opentelemetry/otlp-transformer');
      case 'propagator-b3':
        return require('@opentelemetry/propagator-b3');
      case 'resources':
        return require('@opentelemetry/resources');
      case 'sdk-logs':
        return require('@opentelemetry/sdk-logs');
      case 'sdk-metrics':
        return require('@opentelemetry/sdk-metrics');
      case 'sdk-trace':
        return require('@opentelemetry/sdk-trace');
      case 'sdk-trace-base':
        return require('@opentelemetry/sdk-trace-base');
    }
  } catch (error) {
    cause = error;
  }
  throw new Error(
    `@opentelemetry/${name} could not be loaded. Install @opentelemetry/sdk-node. For a bundle, ` +
      "mark callwrap as external, or under Yarn Plug'n'Play set pnpMode: loose in " +
      '.yarnrc.yml and build again.',
    { cause },
  );
}

function loadInstalled(name: string, from: string): unknown {
  const sdkRequire = nodeModule.createRequire(from);
  try {
    return sdkRequire(`@opentelemetry/${name}`);
  } catch (error) {
    if (!REACHED_THROUGH[name]) throw error;
    const base = sdkRequire.resolve(`@opentelemetry/${REACHED_THROUGH[name]}`);
    return nodeModule.createRequire(base)(`@opentelemetry/${name}`);
  }
}

/** Loads `@opentelemetry/<name>`, in the release that the application's sdk-node uses. */
function load(name: string): ReturnType<NodeJS.Require> {
  const loadPackage = (each: string): unknown =>
    sdkPath ? loadInstalled(each, sdkPath) : loadBundled(each);
  try {
    return loadPackage(name);
  } catch (error) {
    // The earlier releases of SDK 2 have this package under another name.
    if (name === 'sdk-trace') return loadPackage('sdk-trace-base');
    throw error;
  }
}

export = { load, sdkPath, pnpPath };
