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
 * Finds the copies of a package that the application installs and callwrap does not depend on. It
 * looks from the main file, from the working directory, from the SDK, and from `otherBase`.
 */
export function resolveInApp(name: string, otherBase?: string): string[] {
  return [mainFile(), 'package.json', sdkPackages.sdkPath, otherBase].flatMap((base) => {
    try {
      return base ? createRequire(resolve(base)).resolve(name) : [];
    } catch {
      return [];
    }
  });
}

/** The files of the CommonJS modules that are loaded and match. Nothing lists ES modules. */
export function loadedFiles(pattern: RegExp): string[] {
  return Object.keys(requireFile.cache).filter((file) => pattern.test(file.replaceAll('\\', '/')));
}

/** `require`, for absolute paths, which works in an ES module and in a bundle too. */
export const requireFile: NodeJS.Require = createRequire(process.execPath);
