import { pluralise } from '../pluralise.js';
import { type Row, toRows } from './rows.js';
import { drawScopedAttributes } from './scoped-attributes.js';
import { formatMs, pad, type Screen, type Style, truncate, widthOf } from './text.js';
import type { Trace } from './trace-buffer.js';

/** Rows differ in their glyphs as well, so that the waterfall is readable without colour. */
const STYLES: Record<Row['kind'], { mark: string; bar: string; colour: Style; text?: Style }> = {
  call: { mark: '', bar: '━', colour: 'cyan' },
  other: { mark: '', bar: '━', colour: 'blue' },
  failed: { mark: '✗ ', bar: '━', colour: 'red', text: 'red' },
  wait: { mark: '', bar: '┄', colour: 'yellow', text: 'yellow' },
  event: { mark: '', bar: '◆', colour: 'yellow', text: 'yellow' },
};
const DURATION_WIDTH = 7;

interface Line {
  row: Row;
  /** The tree lines that are drawn before the label, and before the note below it. */
  guide: string;
  noteGuide: string;
}

function* flatten(rows: Row[], indent: string | undefined): Generator<Line> {
  for (const row of rows) {
    const last = row === rows.at(-1);
    const below = indent === undefined ? '' : indent + (last ? '   ' : '│  ');
    yield {
      row,
      guide: indent === undefined ? '' : indent + (last ? '└─ ' : '├─ '),
      noteGuide: below + (row.children.length > 0 ? '│ ' : '  '),
    };
    yield* flatten(row.children, below);
  }
}

/** Drops the outermost tree lines of a deeply nested row, to leave room for its label. */
function fitGuide(guide: string, width: number): string {
  return guide.length <= width ? guide : `…${guide.slice(1 - width)}`;
}

export function drawWaterfall({ spans, omitted }: Trace, screen: Screen, nowMs: number): string {
  const { width, paint } = screen;
  const lines = [...flatten(toRows(spans, nowMs), undefined)];
  // Waits and events do not count towards the trace's duration, because a backoff is drawn at its
  // planned length, which an abort may have cut short.
  const timed = lines
    .filter(({ row, guide }) => !guide || (row.kind !== 'wait' && row.kind !== 'event'))
    .map(({ row }) => row);
  const startMs = Math.min(...timed.map((row) => row.startMs));
  const totalMs = Math.max(...timed.map((row) => row.startMs - startMs + row.durationMs));

  const labelOf = (row: Row): string => STYLES[row.kind].mark + row.label;
  const widest = Math.max(...lines.map(({ row, guide }) => widthOf(guide + labelOf(row))));
  // The minimum width makes the bars of most traces start in the same column.
  const labelWidth = Math.min(Math.max(widest, Math.floor(width * 0.36)), Math.floor(width * 0.55));
  const barWidth = width - labelWidth - DURATION_WIDTH - 4;
  const guideWidth = Math.floor(labelWidth * 0.6);
  const column = (ms: number): number =>
    Math.min(barWidth, Math.max(0, Math.round(((ms - startMs) / (totalMs || 1)) * barWidth)));

  const drawLine = (line: Line): string[] => {
    const { row } = line;
    const style = STYLES[row.kind];
    const guide = fitGuide(line.guide, guideWidth);
    const from = Math.min(barWidth - 1, column(row.startMs));
    const length = Math.max(1, column(row.startMs + row.durationMs) - from);
    const duration = row.kind === 'event' ? '' : formatMs(row.durationMs);
    const label = pad(labelOf(row), labelWidth - guide.length);
    const main = [
      paint('dim', guide) + paint(style.text ?? (guide ? undefined : 'bold'), label),
      paint(style.text, duration.padStart(DURATION_WIDTH)),
      ' '.repeat(from) + paint(style.colour, style.bar.repeat(length)),
    ].join('  ');
    if (!row.note) return [main];
    const noteGuide = fitGuide(line.noteGuide, guideWidth + 2);
    const note = truncate(row.note, width - noteGuide.length);
    return [main, paint('dim', noteGuide) + paint(row.kind === 'failed' ? 'red' : 'dim', note)];
  };

  const summary = `${pluralise(spans.length + omitted, 'span')} · ${formatMs(totalMs)}`;
  const title = truncate(`── trace ${spans[0]?.spanContext().traceId} · ${summary} `, width);
  return [
    '',
    paint('dim', title + '─'.repeat(width - widthOf(title))),
    ...drawScopedAttributes(spans, width).map((line) => paint('dim', line)),
    ...lines.flatMap(drawLine),
    ...(omitted > 0 ? [paint('dim', `… and ${pluralise(omitted, 'more span')}`)] : []),
  ].join('\n');
}
