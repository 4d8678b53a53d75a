const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, cyan: 36 };
export type Style = keyof typeof STYLES;

export interface Screen {
  width: number;
  paint(style: Style | undefined, text: string): string;
}

export function screenOf(
  stream: { isTTY?: boolean; columns?: number },
  env: NodeJS.ProcessEnv,
): Screen {
  const capable = env.FORCE_COLOR
    ? !/^(0|false)$/.test(env.FORCE_COLOR)
    : stream.isTTY && env.TERM !== 'dumb';
  const colour = capable && !env.NO_COLOR;
  const columns = Math.floor(stream.columns || Number(env.COLUMNS) || 100);
  return {
    width: Math.min(140, Math.max(40, columns)),
    paint: (style, text) =>
      colour && style && text ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text,
  };
}

const MAX_TEXT_LENGTH = 300;
/** Controls, line separators, lone surrogates, and format characters such as direction overrides. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/u;

/** Limits the length of untrusted text, and escapes each character that a terminal would act on. */
export function printable(value: unknown): string {
  return String(value)
    .slice(0, MAX_TEXT_LENGTH)
    .replace(UNSAFE, (char) => SHORT_ESCAPES[char] ?? `\\u{${char.codePointAt(0)?.toString(16)}}`);
}

export function widthOf(text: string): number {
  let width = 0;
  for (const char of text) width += /\p{Mn}|\p{Me}/u.test(char) ? 0 : WIDE.test(char) ? 2 : 1;
  return width;
}

export function truncate(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  let left = width - 1;
  for (const char of text) {
    left -= widthOf(char);
    if (left < 0) break;
    kept += char;
  }
  return width > 0 ? `${kept}…` : '';
}

export function pad(text: string, width: number): string {
  const kept = truncate(text, width);
  return kept + ' '.repeat(Math.max(0, width - widthOf(kept)));
}

/** Formats a duration with at most three significant digits, in at most seven characters. */
export function formatMs(ms: number): string {
  if (ms === 0) return '0 ms';
  if (ms < 0.9995) return `${Math.round(ms * 1000)} µs`;
  if (ms < 999.5) return `${Number(ms.toPrecision(3))} ms`;
  if (ms < 120_000) return `${Number((ms / 1000).toPrecision(3))} s`;
  return ms < 7_200_000 ? `${Math.round(ms / 60_000)} min` : `${Math.round(ms / 3_600_000)} h`;
}
