const { Session } = require('node:inspector/promises');

/** Starts coverage as @vitest/coverage-v8 does. Returns a function that prints that of `Grades.of`. */
exports.startCoverage = async () => {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  return async () => {
    const { result } = await session.post('Profiler.takePreciseCoverage');
    const { functions } = result.find(({ url }) => url.endsWith('grades.cjs'));
    const { ranges } = functions.find(({ functionName }) => functionName === 'of');
    process.stdout.write(`\nranges ${JSON.stringify(ranges)}\n`);
  };
};
