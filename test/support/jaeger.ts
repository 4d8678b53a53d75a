import { findJaeger } from '../../scripts/jaeger/src/binary.js';
import { loopback, type Ports, startJaeger } from '../../scripts/jaeger/src/server.js';
import { findUi } from '../../scripts/jaeger/src/ui.js';
import { findBinary, skipUnless } from './binaries.js';
import { freePort, retryIfPortTaken } from './ports.js';

const found = findJaeger();

/** The full path of a `jaeger` on PATH, or of the cached build. */
export const jaegerBinary = (found === 'jaeger' ? findBinary(found) : found) ?? 'jaeger';

export const skipWithoutJaeger =
  !found && skipUnless('jaeger', 'run `npm run jaeger -- --build`, which needs Go');

/** A function, so that under CI=true only the suites that need the UI fail without it. */
export const skipWithoutJaegerUi = () =>
  skipWithoutJaeger ||
  (!findUi() && skipUnless('jaeger-ui', 'run `npm run jaeger -- --build`, which needs micromamba'));

export async function freeJaegerPorts(): Promise<Ports> {
  const [query, http, grpc] = await Promise.all([freePort(), freePort(), freePort()]);
  return {
    JAEGER_QUERY_PORT: String(query),
    JAEGER_OTLP_HTTP_PORT: String(http),
    JAEGER_OTLP_GRPC_PORT: String(grpc),
  };
}

export async function startTestJaeger(...flags: string[]) {
  const { ports, stop } = await retryIfPortTaken(async () => {
    const ports = await freeJaegerPorts();
    return { ports, ...(await startJaeger(jaegerBinary, ports, ...flags)) };
  });
  return {
    ports,
    stop,
    queryUrl: loopback(ports.JAEGER_QUERY_PORT),
    otlpHttpUrl: loopback(ports.JAEGER_OTLP_HTTP_PORT),
    otlpGrpcUrl: loopback(ports.JAEGER_OTLP_GRPC_PORT),
  };
}
