import { ATTRIBUTE_SCOPE, attributesOf } from '@callwrap/core/internal';
import type { Span } from '../sdk/spans/span.js';
import type { ReadableSpan } from '../sdk-types.js';
import { printable, truncate, widthOf } from './text.js';

const MAX_LINES = 3;
const GAP = '  ';

/** Each `key=value` that a span has from `withAttributes` or `addAttributes`. */
function pairsOf(span: ReadableSpan): string[] {
  const scoped = attributesOf((span as Span)[ATTRIBUTE_SCOPE]) ?? {};
  // A span gets them as it ends, and may have a value of its own or a redacted one.
  const values = span.ended ? span.attributes : scoped;
  return Object.keys(scoped)
    .filter((key) => Object.hasOwn(values, key))
    .map((key) => printable(`${key}=${values[key]}`));
}

/** Returns the lines that show a trace's attributes, each once. */
export function drawScopedAttributes(spans: ReadableSpan[], width: number): string[] {
  const lines: string[] = [];
  for (const pair of new Set(spans.flatMap(pairsOf))) {
    const last = lines.at(-1);
    // The last line takes all the rest, and is cut.
    if (last && (lines.length === MAX_LINES || widthOf(last + GAP + pair) <= width)) {
      lines[lines.length - 1] += GAP + pair;
    } else lines.push(pair);
  }
  return lines.map((line) => truncate(line, width));
}
