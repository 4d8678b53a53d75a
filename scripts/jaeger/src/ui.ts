// Jaeger's Go module lacks the web UI, which only its releases embed. So the UI's files are copied
// out of conda-forge's release, once, and the Jaeger that we build serves them.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inCache, succeeds } from './binary.js';
import { startChild } from './child.js';
import { freePort } from './free-port.js';
import { isListening } from './query.js';

const VERSION = '1.31';
const INSTALLERS = ['micromamba', 'mamba', 'conda'];

/** How the page, its styles and its scripts refer to a file. Source maps are left out. */
const REFERENCE = /static\/(?:css|js|media)\/[\w.~-]+\.(?:css|js|svg)\b/g;

export const HOW_TO_GET_UI =
  'For the UI, install micromamba (https://mamba.readthedocs.io) or Docker, or put `jaeger` from ' +
  'https://www.jaegertracing.io/download/ on PATH. Then let this command start Jaeger.';

const uiFolder = (): string => inCache(`jaeger-ui-${VERSION}`);

export const findUi = (): string | undefined => (existsSync(uiFolder()) ? uiFolder() : undefined);

/** The flags that make a Jaeger serve the UI in `folder`. */
export function uiFlags(folder: string): string[] {
  const config = { extensions: { jaeger_query: { ui: { assets_path: folder } } } };
  return ['--config', `yaml:${JSON.stringify(config)}`];
}

async function copyUi(release: string, folder: string): Promise<void> {
  const address = `127.0.0.1:${await freePort()}`;
  const server = await startChild(
    [
      release,
      `--query.http-server.host-port=${address}`,
      '--query.grpc-server.host-port=127.0.0.1:0',
      '--admin.http.host-port=127.0.0.1:0',
    ],
    // The first keeps it from sending traces of itself.
    { JAEGER_DISABLED: 'true', SPAN_STORAGE_TYPE: 'memory' },
    () => isListening(`http://${address}`),
  );
  try {
    const paths = new Set(['index.html']);
    for (const path of paths) {
      const response = await fetch(`http://${address}/${path}`);
      if (!response.ok) throw new Error(`${release} answered ${response.status} for ${path}`);
      const text = await response.text();
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
      for (const [reference] of text.matchAll(REFERENCE)) paths.add(reference);
    }
  } finally {
    await server.stop();
  }
}

/** The folder with the UI's files, which are fetched if need be. `undefined` if they cannot be. */
export async function provideUi(): Promise<string | undefined> {
  const installer = !findUi() && INSTALLERS.find((name) => succeeds(name, '--version'));
  if (!installer) return findUi();
  console.log(`Fetching Jaeger's web UI from conda-forge with ${installer}, once.`);
  mkdirSync(inCache(), { recursive: true });
  // Renamed at the end, so that an interrupted copy is not taken for a finished one.
  const scratch = mkdtempSync(`${uiFolder()}.`);
  const prefix = join(scratch, 'release');
  try {
    const from = ['--override-channels', '-c', 'conda-forge', `jaeger-query=${VERSION}`];
    const { status } = spawnSync(installer, ['create', '-y', '-q', '-p', prefix, ...from], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    if (status !== 0) throw new Error(`${installer} could not install jaeger-query ${VERSION}`);
    await copyUi(join(prefix, 'bin', 'jaeger-query'), join(scratch, 'ui'));
    if (!findUi()) renameSync(join(scratch, 'ui'), uiFolder());
  } catch (error) {
    console.error(`Going on without the web UI: ${(error as Error).message}`);
  } finally {
    rmSync(scratch, { recursive: true });
  }
  return findUi();
}
