import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** The path of the first executable called `name` on PATH. */
export function findBinary(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

/**
 * The value for the `skip` option of a test that needs the program `name`: false when it is there,
 * else the reason. Under CI=true a missing program is an error, so that CI cannot pass by skipping.
 */
export function skipUnless(name: string, howToGet: string): string | false {
  if (findBinary(name)) return false;
  const reason = `${name} is missing: ${howToGet}`;
  if (process.env.CI === 'true') throw new Error(reason);
  return reason;
}
