import type { CallStats, StatsByFunction } from './call-stats.js';
import { formatMs, pad, printable, type Screen, truncate, widthOf } from './text.js';

const MIN_NAME_WIDTH = 12;

function percentile(percent: number): [string, (stats: CallStats) => string] {
  return [
    `p${percent}`,
    (stats) => {
      const ms = stats.percentileMs(percent);
      return ms === undefined ? '-' : formatMs(ms);
    },
  ];
}

const COLUMNS: [string, (stats: CallStats) => string][] = [
  ['calls', ({ calls }) => (calls > 0 ? String(calls) : '-')],
  ['errors', ({ calls, errors }) => (calls > 0 ? String(errors) : '-')],
  percentile(50),
  percentile(95),
  percentile(99),
];

export function drawTable(all: StatsByFunction, { width, paint }: Screen): string {
  const rows = [...all]
    .map(([name, stats]) => ({
      name: printable(name),
      failed: stats.errors > 0,
      cells: COLUMNS.map(([, cell]) => cell(stats)),
      events: printable([...stats.events].map(([event, count]) => `${event} ×${count}`).join(', ')),
    }))
    .sort((a, b) => a.name.localeCompare(b.name, 'en'));

  const widths = COLUMNS.map(
    ([title], index) =>
      2 + Math.max(title.length, ...rows.map(({ cells }) => cells[index]?.length ?? 0)),
  );
  const figuresWidth = (): number => widths.reduce((sum, each) => sum + each, 0);
  // In a narrow terminal, the last percentile columns are dropped to leave room for the names.
  while (figuresWidth() > width - MIN_NAME_WIDTH) widths.pop();
  const widestName = Math.max('function'.length, ...rows.map(({ name }) => widthOf(name)));
  const nameWidth = Math.min(widestName, width - figuresWidth());
  const eventsWidth = width - nameWidth - figuresWidth() - 2;
  const fitsBeside = (events: string): boolean => widthOf(events) <= eventsWidth;
  const align = (cells: string[]): string[] =>
    widths.map((each, index) => (cells[index] ?? '').padStart(each));

  const titles = align(COLUMNS.map(([title]) => title)).join('');
  const eventsTitle = fitsBeside('events') && rows.some(({ events }) => events) ? '  events' : '';
  const lines = rows.map(({ name, failed, cells, events }) => {
    const figures = align(cells).map((cell, index) =>
      paint(failed && COLUMNS[index]?.[0] === 'errors' ? 'red' : undefined, cell),
    );
    const gap = fitsBeside(events) ? '  ' : '\n  ';
    const tail = events && `${gap}${paint('yellow', truncate(events, width - 2))}`;
    return pad(name, nameWidth) + figures.join('') + tail;
  });
  return [
    '',
    paint('dim', '── calls '.padEnd(width, '─')),
    paint('bold', pad('function', nameWidth) + titles + eventsTitle),
    ...lines,
  ].join('\n');
}
