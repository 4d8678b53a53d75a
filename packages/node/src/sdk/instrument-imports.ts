import * as nodeModule from 'node:module';
import { pathToFileURL } from 'node:url';
import { reasonOf } from '../reason.js';
import type { Instrumentation } from '../sdk-types.js';
import { warn } from '../warn.js';
import { requireFile } from './app-packages.js';
import sdkPackages from './packages.cjs';

function patchedModules(instrumentation: Instrumentation): string[] {
  const source = instrumentation as { getModuleDefinitions?(): { name: string }[] };
  return source.getModuleDefinitions?.().map(({ name }) => name) ?? [];
}

function registerLoaderHook(include: string[]): void {
  if (!sdkPackages.sdkPath) throw new Error('a bundle has no loader hook');
  const sdkRequire = nodeModule.createRequire(sdkPackages.sdkPath);
  const hook = sdkRequire.resolve('@opentelemetry/instrumentation/hook.mjs');
  if (Number.parseInt(process.versions.node, 10) >= 26) {
    try {
      // Node 26 deprecates `register` in favour of hooks that run in the same thread.
      nodeModule
        .createRequire(hook)('import-in-the-middle/register-hooks.mjs')
        .register({ include });
      return;
    } catch {
      // The SDK is too old to have such hooks, so fall back to `register`.
    }
  }
  nodeModule.register(pathToFileURL(hook), { data: { include } });
}

/** Instrumentations patch a module when it is required. This extends them to `import`. */
export function instrumentImports(instrumentations: Instrumentation[], loaderHook: boolean): void {
  const names = [...new Set(instrumentations.flatMap(patchedModules))];
  if (names.length === 0) return;
  try {
    // A built-in module has a single exports object, so requiring it patches it for importers too,
    // even those that have already run.
    for (const name of names.filter(nodeModule.isBuiltin)) requireFile(name);
    nodeModule.syncBuiltinESMExports();

    // The hook is limited to these packages, since it rewrites each module that it covers.
    const include = names.filter((name) => !nodeModule.isBuiltin(name));
    if (!loaderHook || include.length === 0) return;
    registerLoaderHook(include);
  } catch (error) {
    warn(
      `Instrumentations will patch only what is loaded with require(): ${reasonOf(error)}. ` +
        'Pass loaderHook: false if that is enough.',
    );
  }
}
