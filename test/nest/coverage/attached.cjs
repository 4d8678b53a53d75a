const { Session } = require('node:inspector/promises');
const { exercise } = require('./app.cjs');
const { Grades } = require('./grades.cjs');
const { Idle } = require('./idle.cjs');
const { startCoverage } = require('./session.cjs');

async function main() {
  await startCoverage();
  const pauses = [];
  const session = new Session();
  session.connect();
  session.on('Debugger.paused', ({ params }) => {
    pauses.push(params.callFrames[0].functionName);
    session.post('Debugger.resume');
  });
  await session.post('Debugger.enable');
  await session.post('Debugger.setBreakpointByUrl', { urlRegex: 'grades\\.cjs$', lineNumber: 2 });
  await session.post('Profiler.enable');
  await session.post('Profiler.start');
  await exercise(Grades, Idle);
  const { profile } = await session.post('Profiler.stop');
  console.log(JSON.stringify({ pauses, hasProfile: profile.samples.length > 0 }));
}

main();
