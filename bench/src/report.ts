export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (
    ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2
  );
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
