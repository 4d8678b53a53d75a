const { Session } = require('node:inspector/promises');
const { exercise } = require('./app.cjs');
const { Grades } = require('./grades.cjs');

/** V8 compiles the same source to the same script, unless some session has its debugger enabled. */
async function isDebuggerOn(session) {
  const ids = new Set();
  for (let i = 0; i < 2; i++) {
    const { result } = await session.post('Runtime.evaluate', {
      expression: `require('node:vm').runInThisContext('() => {}')`,
      includeCommandLineAPI: true,
    });
    const found = await session.post('Runtime.getProperties', { objectId: result.objectId });
    const location = found.internalProperties.find(({ name }) => name === '[[FunctionLocation]]');
    ids.add(location.value.value.scriptId);
  }
  return ids.size > 1;
}

exercise(Grades).then(async () => {
  const session = new Session();
  session.connect();
  const afterStartUp = await isDebuggerOn(session);
  await session.post('Debugger.enable');
  console.log(JSON.stringify({ afterStartUp, onceEnabled: await isDebuggerOn(session) }));
});
