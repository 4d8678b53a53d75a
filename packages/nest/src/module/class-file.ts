// Asks V8's inspector which file declared a class.
import type { Profiler, Runtime, Session } from 'node:inspector';
import { runInThisContext } from 'node:vm';
import { isBlockCoverageOn } from './block-coverage.js';

/** The global variable through which a class is passed to the inspector. */
const SLOT = '__callwrapLocating';
/** The global that holds the session of `keepDebuggerEnabled`, one for all copies of this module. */
const KEPT_SESSION = Symbol.for('callwrap debugger session');

/** One entry for each script that the inspector has listed. */
const filesById = new Map<string, string>();

/** Under Jest, our own `globalThis` is a sandbox that the inspector does not see. */
const realGlobal = (): Record<PropertyKey, unknown> => runInThisContext('globalThis');

function connect(): Session {
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  session.connect();
  return session;
}

/** An inspector session within the thread answers synchronously, and opens no port. */
function post<Result>(session: Session, method: string, params?: object): Result {
  let answer: unknown;
  session.post(method, params, (_error, result) => {
    answer = result;
  });
  return answer as Result;
}

function scriptIdOf(session: Session, type: object): string | undefined {
  const global = realGlobal();
  global[SLOT] = type;
  const { result } = post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', {
    expression: SLOT,
  });
  delete global[SLOT];
  const query = { objectId: result.objectId, ownProperties: true };
  const found = post<Runtime.GetPropertiesReturnType>(session, 'Runtime.getProperties', query);
  const location = found.internalProperties?.find(({ name }) => name === '[[FunctionLocation]]');
  return location?.value?.value.scriptId;
}

/** Lists the scripts that have run since coverage was started or last taken. It resets no count. */
function listCoveredScripts(session: Session): void {
  const method = 'Profiler.getBestEffortCoverage';
  const { result } = post<Profiler.GetBestEffortCoverageReturnType>(session, method);
  for (const { scriptId, url } of result) filesById.set(scriptId, url);
}

function listAllScripts(session: Session): void {
  session.on('Debugger.scriptParsed', ({ params }) => filesById.set(params.scriptId, params.url));
  post(session, 'Debugger.enable');
}

/** The last resort under coverage, since it makes each `await` several times slower for good. */
function keepDebuggerEnabled(): void {
  const global = realGlobal();
  if (global[KEPT_SESSION]) return;
  const session = connect();
  global[KEPT_SESSION] = session;
  post(session, 'Debugger.enable');
  // This holds for our session alone: another debugger still pauses.
  post(session, 'Debugger.setSkipAllPauses', { skip: true });
}

/**
 * Only the debugger lists every script. But when the last session that enabled it disconnects, V8
 * drops the block counters of coverage, and each function that ran then looks fully covered.
 */
function fileOfScript(session: Session, id: string): string | undefined {
  if (!filesById.has(id) && isBlockCoverageOn()) {
    listCoveredScripts(session);
    if (!filesById.has(id)) keepDebuggerEnabled();
  }
  if (!filesById.has(id)) listAllScripts(session);
  return filesById.get(id);
}

/** Returns `undefined` for a built-in class, and if the runtime has no inspector or forbids it. */
export function fileOf(type: object): string | undefined {
  let session: Session | undefined;
  try {
    session = connect();
    const id = scriptIdOf(session, type);
    return id === undefined ? undefined : fileOfScript(session, id);
  } catch {
    return undefined;
  } finally {
    session?.disconnect();
  }
}
