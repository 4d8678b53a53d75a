import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { waitFor } from '../../scripts/jaeger/src/query.js';
import { skipUnless } from './binaries.js';
import { freePort } from './ports.js';

export const skipWithoutPrometheus =
  skipUnless('prometheus', 'apt-get install prometheus, or brew install prometheus') ||
  skipUnless('promtool', 'it comes with Prometheus');

export interface Sample {
  labels: Record<string, string>;
  value: number;
}

/** Scrapes each job's loopback port twice a second. */
export async function startPrometheus(portsByJob: Record<string, number>, ruleFile: string) {
  const folder = mkdtempSync(join(tmpdir(), 'callwrap-prometheus-'));
  const config = {
    global: { scrape_interval: '500ms', evaluation_interval: '500ms' },
    rule_files: [ruleFile],
    scrape_configs: Object.entries(portsByJob).map(([job, port]) => ({
      job_name: job,
      // A Collector's metrics name the job that they came from.
      honor_labels: true,
      static_configs: [{ targets: [`127.0.0.1:${port}`] }],
    })),
  };
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify(config));
  const address = `127.0.0.1:${await freePort()}`;
  const flags = [
    '--config.file=config.yaml',
    '--storage.tsdb.path=data',
    `--web.listen-address=${address}`,
    '--log.level=error',
  ];
  const child = spawn('prometheus', flags, { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] });
  const closed = once(child, 'close');

  async function stop(): Promise<void> {
    child.kill('SIGKILL');
    await closed;
    rmSync(folder, { recursive: true });
  }

  async function api(path: string, parameters: Record<string, string> = {}): Promise<any> {
    const url = `http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`;
    const { error, data }: any = await (await fetch(url)).json();
    if (error) throw new Error(`${error}, for ${JSON.stringify(parameters)}`);
    return data;
  }

  async function query(query: string, time = Date.now() / 1000): Promise<Sample[]> {
    const { result } = await api('query', { query, time: String(time) });
    return result.map(({ metric, value }: any) => ({ labels: metric, value: Number(value[1]) }));
  }

  /**
   * Waits for a scrape at which `condition` has a result, and gives a `query` for that moment.
   * On a loaded machine a later scrape may time out, and that would blank every series.
   */
  function when(condition: string): Promise<typeof query> {
    return waitFor(condition, async () => {
      const [scrape] = await query('max(timestamp(up))');
      const queryThen = (text: string) => query(text, scrape?.value);
      return scrape && (await queryThen(condition)).length > 0 && queryThen;
    });
  }

  try {
    await waitFor('Prometheus to start', () => query('up').catch(() => undefined));
  } catch (error) {
    await stop();
    throw error;
  }
  return { api, when, stop };
}
