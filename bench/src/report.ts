/** Interpolates between the two nearest values. */
export function quantile(values: readonly number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const rank = (sorted.length - 1) * fraction;
  const below = sorted[Math.floor(rank)] ?? Number.NaN;
  const above = sorted[Math.ceil(rank)] ?? Number.NaN;
  return below + (above - below) * (rank % 1);
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

export function whole(value: number): string {
  return Math.round(value).toLocaleString('en');
}

export function printRow(...cells: string[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

/** Starts a Markdown table. */
export function printHead(...titles: string[]): void {
  printRow(...titles);
  console.log(`|${titles.map(() => '---').join('|')}|`);
}

/** The cell that says how a figure stands against its target. A miss fails the run. */
export function verdict(value: number, most: number | undefined, unit: string): string {
  if (most === undefined) return '';
  if (value <= most) return `${most}${unit}`;
  process.exitCode = 1;
  return `${most}${unit} MISSED`;
}
