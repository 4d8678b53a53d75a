const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const MONTH = `(?<month>${MONTHS.join('|')})`;
const TIME = '(?<hour>[01]\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)';

// The three forms of RFC 9110, section 5.6.7. `Date.parse` would read the third as local time, and
// would accept "1.5" and "-3" as dates.
const DATE_FORMS = [
  new RegExp(`^[A-Z][a-z]{2}, (?<day>\\d\\d) ${MONTH} (?<year>\\d{4}) ${TIME} GMT$`),
  new RegExp(`^[A-Z][a-z]{5,8}, (?<day>\\d\\d)-${MONTH}-(?<year>\\d\\d) ${TIME} GMT$`),
  new RegExp(`^[A-Z][a-z]{2} ${MONTH} {1,2}(?<day>\\d\\d?) ${TIME} (?<year>\\d{4})$`),
];

/** Returns milliseconds since the epoch. `wallTime` decides the century of a two-digit year. */
export function parseHttpDate(text: string, wallTime: number): number | undefined {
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

/** Parses a non-negative decimal. `Number` alone would accept "", "1e3" and "0x10". */
export function numberIn(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+(?:\.\d+)?$/.test(text) ? Number(text) : undefined;
}
