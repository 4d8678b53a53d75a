// What callwrap adds to a process's start: its import, and decorating many methods.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { median, printHead, printRow, verdict } from '../report.js';

const RUNS = 21;

function run(file: string, ...args: string[]): number {
  const path = fileURLToPath(new URL(file, import.meta.url));
  return Number(execFileSync(process.execPath, [path, ...args], { encoding: 'utf8' }));
}

const runs = Array.from({ length: RUNS }, () => ({
  ours: run('import.js', 'callwrap'),
  peers: run('import.js', 'pino', '@opentelemetry/api'),
  one: run('decorate.js', 'one'),
  distinct: run('decorate.js', 'distinct'),
  four: run('decorate.js', 'four'),
}));
const ms = (key: keyof (typeof runs)[number]): number => median(runs.map((each) => each[key]));
const ratio = ms('ours') / ms('peers');

printHead('In a new process', 'ms', 'Target');
printRow('Importing pino and the OpenTelemetry API', ms('peers').toFixed(1), '');
printRow(
  'Importing callwrap, these two included',
  `${ms('ours').toFixed(1)} (${ratio.toFixed(2)}×)`,
  verdict(ratio, 1.5, '×'),
);
printRow(
  'Decorating 10,000 methods with `traced`',
  ms('one').toFixed(1),
  verdict(ms('one'), 100, ' ms'),
);
printRow('The same with no two methods named alike', ms('distinct').toFixed(1), '');
printRow('The same with four decorators on each', ms('four').toFixed(1), '');
