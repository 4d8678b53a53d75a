import { allArrived } from '../load/all-arrived.js';
import { startCollector } from '../load/checkout/collector.js';
import { subtractCpu } from '../load/cpu.js';
import { startSubject } from '../load/start-subject.js';
import { connectClient } from './client.js';
import { ROUTE, SPANS_PER_REQUEST } from './orders.js';
import { SIDES, type SideName } from './sides.js';
import type { Usage } from './subject.js';

/** One side's share of a round. Its CPU is for the whole round. */
export interface Sample extends Usage {
  lostSpans: boolean;
}

export interface RunningSide {
  name: SideName;
  pid: number | undefined;
  send(requests: number): Promise<void>;
  flush(): Promise<unknown>;
  /** Covers all the time since the last sample, so work that is left over from a turn counts too. */
  sample(): Promise<Sample>;
  stop(): Promise<void>;
}

/** Starts a side's server, with a client and a collector of its own in this process. */
export async function startSide(framework: string, name: SideName): Promise<RunningSide> {
  const { keeps, attributes = [] } = SIDES[name];
  const collector = await startCollector();
  const subject = await startSubject<number>(
    new URL('subject.js', import.meta.url),
    [framework, name],
    { NODE_ENV: 'production', OTEL_EXPORTER_OTLP_ENDPOINT: collector.url },
  );
  const client = await connectClient(subject.ready);
  let before = { cpu: { allUs: 0, mainUs: 0 }, spans: 0 };
  let traces = 0;

  return {
    name,
    pid: subject.pid,
    send(requests) {
      traces += requests;
      return client.send(requests);
    },
    flush: () => subject.ask('flush'),
    async sample() {
      const { cpu, rssBytes } = await subject.ask<Usage>('read');
      const spans = collector.spans();
      if (spans > 0 && !collector.lastBatch().includes(`GET ${ROUTE}`)) {
        throw new Error(`The server spans of "${name}" are not named by the route.`);
      }
      const missing = attributes.find((key) => !collector.isOnEverySpan(key));
      if (missing) throw new Error(`Not every span of "${name}" has ${missing}.`);
      if (keeps > 0 && !collector.lastMetrics().includes('http.server.request.duration')) {
        throw new Error(`The metrics of "${name}" have not arrived.`);
      }
      const sent = { traces, spansPerTrace: SPANS_PER_REQUEST, keeps };
      const lostSpans = !allArrived(spans - before.spans, sent);
      const used = subtractCpu(cpu, before.cpu);
      before = { cpu, spans };
      traces = 0;
      return { cpu: used, rssBytes, lostSpans };
    },
    async stop() {
      client.close();
      await subject.stop();
      collector.close();
    },
  };
}
