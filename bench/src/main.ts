// Usage: npm run bench [-- <one of the names below | all> [its arguments]]
import { spawnSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';

const BENCHMARKS = new Map([
  ['route', 'route/compare.js'],
  ['delivered', 'delivered/compare.js'],
  ['calls', 'calls/compare.js'],
  ['scale', 'scale/compare.js'],
  ['logs', 'logs/redaction.js'],
  ['start-up', 'start-up/compare.js'],
  ['recursion', 'recursion/compare.js'],
  ['service', 'load/service.js'],
  ['soak', 'load/soak.js'],
]);

const [name = 'calls', ...args] = process.argv.slice(2);
const chosen = [...BENCHMARKS].filter(([each]) => name === each || name === 'all');
if (chosen.length === 0) {
  console.error(
    `There is no benchmark "${name}". Choose from ${[...BENCHMARKS.keys()].join(', ')} and all.`,
  );
  process.exit(2);
}

console.log(`Node ${process.version}, ${availableParallelism()} × ${cpus()[0]?.model}`);
for (const [title, file] of chosen) {
  console.log(`\n## ${title}\n`);
  const path = fileURLToPath(new URL(file, import.meta.url));
  const { status } = spawnSync(process.execPath, [path, ...args], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
