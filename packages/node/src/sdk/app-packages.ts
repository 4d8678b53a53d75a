import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import sdkPackages from './packages.cjs';

function mainFile(): string | undefined {
  try {
    return process.argv[1] && realpathSync(process.argv[1]);
  } catch {
    // Node accepts a main file without its extension.
    return process.argv[1];
  }
}

/**
 * Finds a package that the application installs and callwrap does not depend on. It looks from the
 * main file, from the working directory, and from the SDK. Returns `undefined` if there is none.
 */
export function resolveInApp(
  name: string,
  ...otherBases: (string | undefined)[]
): string | undefined {
  for (const base of [mainFile(), 'package.json', sdkPackages.sdkPath, ...otherBases]) {
    try {
      if (base) return createRequire(resolve(base)).resolve(name);
    } catch {
      // It may be found from the next place.
    }
  }
  return undefined;
}

/** `require`, for absolute paths, which works in an ES module and in a bundle too. */
export const requireFile: NodeJS.Require = createRequire(process.execPath);
