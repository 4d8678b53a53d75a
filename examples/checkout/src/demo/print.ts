import { type Logger, levels, pino } from 'pino';

const COLOURS: Record<string, number> = { info: 32, warn: 33, error: 31 };
const BOLD = 1;
const DIM = 2;
const HIDDEN = ['call', 'event', 'policy', 'span_id', 'trace_flags'];

function paint(code: number | undefined, text: string): string {
  return code && process.stdout.isTTY && process.stdout.hasColors()
    ? `\x1b[${code}m${text}\x1b[0m`
    : text;
}

export function heading(text: string): void {
  console.log(`\n${paint(BOLD, text)}`);
}

function shorten(json: string): string {
  const { level, msg, trace_id: traceId = '', err, ...fields } = JSON.parse(json);
  const label = levels.labels[level] ?? '';
  const details = Object.entries({ ...fields, err: err?.type })
    .filter(([key, value]) => value !== undefined && !HIDDEN.includes(key))
    .map(([key, value]) => `${key}=${JSON.stringify(value).replaceAll('"', '')}`);
  const trace = `trace ${traceId.slice(0, 8)}`;
  const margin = `${label.padEnd(5)}  ${trace}  `.length;
  const width = process.stdout.columns || Number(process.env.COLUMNS) || 100;

  let line = `${paint(COLOURS[label], label.padEnd(5))}  ${paint(DIM, trace)}  ${msg}`;
  let column = margin + msg.length;
  for (const detail of details) {
    const fits = column + 2 + detail.length <= width;
    line += (fits ? '  ' : `\n${' '.repeat(margin)}`) + paint(DIM, detail);
    column = (fits ? column + 2 : margin) + detail.length;
  }
  return line;
}

/** A pino logger whose JSON is cut down to what fits a terminal. A service would keep the JSON. */
export function shortLogger(): Logger {
  return pino({ base: null, timestamp: false }, { write: (json) => console.log(shorten(json)) });
}
