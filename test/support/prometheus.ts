import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { waitFor } from '../../scripts/jaeger/src/query.js';
import { skipUnless } from './binaries.js';
import { HOST, startServer } from './server-process.js';

export const skipWithoutPrometheus =
  skipUnless('prometheus', 'apt-get install prometheus, or brew install prometheus') ||
  skipUnless('promtool', 'it comes with Prometheus');

export interface Sample {
  labels: Record<string, string>;
  value: number;
}

/** Scrapes each job's loopback port twice a second. */
export async function startPrometheus(portsByJob: Record<string, number>, ruleFile: string) {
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
  const { port, stop } = await startServer({
    command(folder, port) {
      writeFileSync(join(folder, 'config.yaml'), JSON.stringify(config));
      return [
        'prometheus',
        ...['--config.file=config.yaml', '--storage.tsdb.path=data'],
        `--web.listen-address=${HOST}:${port}`,
      ];
    },
    ready: /ready to receive web requests/,
  });

  async function api(path: string, parameters: Record<string, string> = {}): Promise<any> {
    const url = `http://${HOST}:${port}/api/v1/${path}?${new URLSearchParams(parameters)}`;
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

  return { api, when, stop };
}
