const { exercise } = require('./app.cjs');
const { Grades } = require('./grades.cjs');
const { startCoverage } = require('./session.cjs');

// Nothing of its file runs once coverage has started, so coverage does not list that file.
const { Idle } = require('./idle.cjs');

startCoverage().then(async (printCoverage) => {
  await exercise(Grades, Idle);
  // biome-ignore lint/suspicious/noDebugger: it must not pause
  debugger;
  await printCoverage();
});
