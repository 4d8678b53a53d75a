import { chainOf, headerOf, read } from './shapes.js';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const MONTH = `(?<month>${MONTHS.join('|')})`;
const TIME = '(?<hour>[01]\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)';

// The three forms of RFC 9110, section 5.6.7. `Date.parse` would read the third as local time, and
// would take "1.5" and "-3" for dates.
const DATE_FORMS = [
  new RegExp(`^[A-Z][a-z]{2}, (?<day>\\d\\d) ${MONTH} (?<year>\\d{4}) ${TIME} GMT$`),
  new RegExp(`^[A-Z][a-z]{5,8}, (?<day>\\d\\d)-${MONTH}-(?<year>\\d\\d) ${TIME} GMT$`),
  new RegExp(`^[A-Z][a-z]{2} ${MONTH} {1,2}(?<day>\\d\\d?) ${TIME} (?<year>\\d{4})$`),
];

function parseHttpDate(text: string, wallTime: number): number | undefined {
  const parts = DATE_FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  if (!parts) return undefined;
  let year = Number(parts.year);
  if (parts.year?.length === 2) {
    // The latest year with these digits that is at most 50 years ahead.
    const latest = new Date(wallTime).getUTCFullYear() + 50;
    year = latest - ((latest - year) % 100);
  }
  const day = Number(parts.day);
  const midnight = Date.UTC(year, MONTHS.indexOf(parts.month ?? ''), day);
  if (new Date(midnight).getUTCDate() !== day) return undefined;
  return (
    midnight + ((Number(parts.hour) * 60 + Number(parts.minute)) * 60 + Number(parts.second)) * 1000
  );
}

function waitOf(link: unknown, wallTime: number): number | undefined {
  const own = read(link, 'retryAfterMs');
  if (typeof own === 'number' && own >= 0) return own;
  for (const name of ['retry-after-ms', 'grpc-retry-pushback-ms']) {
    const ms = headerOf(link, name);
    if (ms !== undefined && /^\d+(?:\.\d+)?$/.test(ms)) return Number(ms);
  }
  const header = headerOf(link, 'retry-after');
  if (header === undefined) return undefined;
  if (/^\d+$/.test(header)) return Number(header) * 1000;
  const date = parseHttpDate(header, wallTime);
  return date === undefined ? undefined : Math.max(0, date - wallTime);
}

/** The wait that an error or a response asks for, if it asks for a valid one. */
export function retryAfterMs(failure: unknown, wallTime: number): number | undefined {
  for (const link of chainOf(failure)) {
    const ms = waitOf(link, wallTime);
    if (ms !== undefined) return ms;
  }
  return undefined;
}
