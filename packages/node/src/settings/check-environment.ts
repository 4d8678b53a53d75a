import { readVariable } from '@callwrap/core/internal';
import {
  EXPORTERS,
  INSTRUMENT_MODES,
  isInstrumentationName,
  isPathPattern,
  PROTOCOLS,
  parseEndpoint,
  protocolOf,
  SIGNALS,
  type Signal,
  splitList,
} from './environment.js';

/**
 * Returns `undefined` for a valid value. Otherwise it returns the problem, as the rest of a
 * sentence that starts with the variable's name.
 */
type Rule = (value: string) => string | undefined;

const expect =
  (expected: string, valid: (value: string) => boolean, effect = 'The default applies'): Rule =>
  (value) =>
    valid(value) ? undefined : `is ${JSON.stringify(value)}, but must be ${expected}. ${effect}.`;

const anything: Rule = () => undefined;
const oneOf = (...allowed: string[]): Rule =>
  expect(`one of ${allowed.join(', ')}`, (value) => allowed.includes(value.toLowerCase()));
const listOf = (...allowed: string[]): Rule =>
  expect(
    `a list of ${allowed.join(', ')}`,
    (value) => splitList(value.toLowerCase()).every((item) => allowed.includes(item)),
    'Other names are skipped',
  );
const between = (min: number, max: number): Rule =>
  expect(`a number from ${min} to ${max}`, (value) => Number(value) >= min && Number(value) <= max);
const positive = expect('a positive number, with no unit', (value) => Number(value) >= 1);
const limit = expect('a number', (value) => Number(value) >= 0);

const onOrOff = oneOf('1', '0', 'true', 'false');
const paths = expect(
  'a list of paths without a query, such as /health,/ready/*',
  (value) => splitList(value).every(isPathPattern),
  'What is not a path is skipped',
);
const instruments = expect(
  `one of ${INSTRUMENT_MODES.join(', ')}, or a list of names such as http,pg,ioredis`,
  (value) =>
    /^(all|none)$/i.test(value) || splitList(value.toLowerCase()).every(isInstrumentationName),
  'A list with all means all. Other words that are no names are skipped, and if none is left the default applies',
);

// The next two rules do not quote the value, because it may contain a password or a token.
const pairs: Rule = (value) =>
  splitList(value).every((pair) => /^[^=\s]+\s*=./.test(pair))
    ? undefined
    : 'must be key=value pairs with commas between them. What is not is skipped.';
const endpoint =
  (signals: readonly Signal[]): Rule =>
  (value) =>
    signals.some((signal) => parseEndpoint(value, protocolOf(signal)))
      ? undefined
      : 'must be a URL that starts with http:// or https://. Nothing is sent to it.';

function otlpRules(prefix: string, signals: readonly Signal[]): [string, Rule][] {
  return [
    [`${prefix}_ENDPOINT`, endpoint(signals)],
    [`${prefix}_PROTOCOL`, oneOf(...PROTOCOLS)],
    [`${prefix}_HEADERS`, pairs],
    [`${prefix}_TIMEOUT`, positive],
    [`${prefix}_COMPRESSION`, oneOf('gzip', 'none')],
    [`${prefix}_INSECURE`, oneOf('true', 'false')],
    [`${prefix}_CERTIFICATE`, anything],
  ];
}

const SAMPLERS = ['always_on', 'always_off', 'traceidratio'];
const BATCH_SETTINGS = [
  'SCHEDULE_DELAY',
  'EXPORT_TIMEOUT',
  'MAX_QUEUE_SIZE',
  'MAX_EXPORT_BATCH_SIZE',
];

const RULES = new Map<string, Rule>([
  ['CALLWRAP_CONSOLE', onOrOff],
  // Core reads and checks these three, since they need no SDK.
  ['CALLWRAP_DEBUG', anything],
  ['CALLWRAP_DEBUG_VALUES', anything],
  ['CALLWRAP_MUTE', anything],
  ['CALLWRAP_IGNORE', paths],
  ['CALLWRAP_INSTRUMENT', instruments],
  ['CALLWRAP_TRUST_PROXY', onOrOff],
  ['CALLWRAP_KEEP', between(0, 1)],
  ['CALLWRAP_KEEP_SLOW_MS', expect('a number, with no unit', (value) => Number(value) >= 0)],
  ['CALLWRAP_MAX_QUEUE_MB', positive],
  ['OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN', oneOf('logs', 'logs/dup')],
  ['OTEL_SDK_DISABLED', oneOf('true', 'false')],
  ['OTEL_SERVICE_NAME', anything],
  ['OTEL_RESOURCE_ATTRIBUTES', pairs],
  ['OTEL_LOG_LEVEL', oneOf('none', 'error', 'warn', 'info', 'debug', 'verbose', 'all')],
  ['OTEL_PROPAGATORS', listOf('tracecontext', 'baggage', 'b3', 'b3multi', 'none')],
  ['OTEL_TRACES_SAMPLER', oneOf(...SAMPLERS, ...SAMPLERS.map((name) => `parentbased_${name}`))],
  ['OTEL_TRACES_SAMPLER_ARG', between(0, 1)],
  ['OTEL_METRIC_EXPORT_INTERVAL', positive],
  ['OTEL_METRIC_EXPORT_TIMEOUT', positive],
  ['OTEL_EXPORTER_PROMETHEUS_HOST', anything],
  ['OTEL_EXPORTER_PROMETHEUS_PORT', between(1, 65535)],
  ['OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE', oneOf('cumulative', 'delta', 'lowmemory')],
  [
    'OTEL_NODE_RESOURCE_DETECTORS',
    listOf(...'env host os process serviceinstance all none'.split(' ')),
  ],
  ['OTEL_CONFIG_FILE', () => 'is not read by startTelemetry. Use the other OTEL_* variables.'],
  ...otlpRules('OTEL_EXPORTER_OTLP', SIGNALS),
  ...SIGNALS.flatMap((signal): [string, Rule][] => [
    [`OTEL_${signal.toUpperCase()}_EXPORTER`, listOf(...EXPORTERS[signal], 'none')],
    ...otlpRules(`OTEL_EXPORTER_OTLP_${signal.toUpperCase()}`, [signal]),
  ]),
  ...BATCH_SETTINGS.flatMap((setting): [string, Rule][] => [
    [`OTEL_BSP_${setting}`, positive],
    [`OTEL_BLRP_${setting}`, positive],
  ]),
]);

/** Levenshtein distance, so two swapped letters count as two edits. */
function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (const [i, letter] of [...a].entries()) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + (letter === b[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    row = next;
  }
  return row[b.length] as number;
}

function unknownVariable(name: string): Rule {
  if (name.endsWith('_LIMIT')) return limit;
  // Other tools have OTEL_* variables of their own, so only a near miss is taken for a mistake.
  const meant = [...RULES.keys()].find((known) => editDistance(name, known) <= 2);
  return () => meant && `is not a known variable. Did you mean ${meant}?`;
}

/** Returns a warning for each misspelt or invalid variable. The SDK is silent about most. */
export function environmentProblems(): string[] {
  return Object.keys(process.env).flatMap((name) => {
    const value = /^(OTEL|CALLWRAP)_/.test(name) && readVariable(name);
    const problem = value && (RULES.get(name) ?? unknownVariable(name))(value);
    return problem ? [`${name} ${problem}`] : [];
  });
}
