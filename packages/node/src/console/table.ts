import type { CallStats, StatsByFunction } from './call-stats.js';
import { formatMs, pad, printable, type Screen, truncate, widthOf } from './text.js';

const MIN_NAME_WIDTH = 12;
const PERCENTILES = [50, 95, 99];
const TITLES = ['calls', 'errors', ...PERCENTILES.map((percent) => `p${percent}`)];

function cellsOf(stats: CallStats): string[] {
  if (stats.calls === 0) return TITLES.map(() => '-');
  const times = PERCENTILES.map((percent) => formatMs(stats.percentileMs(percent) as number));
  return [String(stats.calls), String(stats.errors), ...times];
}

export function drawTable(all: StatsByFunction, { width, paint }: Screen): string {
  const rows = [...all]
    .map(([name, stats]) => ({
      name: printable(name),
      failed: stats.errors > 0,
      cells: cellsOf(stats),
      events: printable([...stats.events].map(([event, count]) => `${event} ×${count}`).join(', ')),
    }))
    .sort((a, b) => a.name.localeCompare(b.name, 'en'));

  const widths = TITLES.map(
    (title, index) =>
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

  const titles = align(TITLES).join('');
  const eventsTitle = fitsBeside('events') && rows.some(({ events }) => events) ? '  events' : '';
  const lines = rows.map(({ name, failed, cells, events }) => {
    const figures = align(cells).map((cell, index) =>
      paint(failed && TITLES[index] === 'errors' ? 'red' : undefined, cell),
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
