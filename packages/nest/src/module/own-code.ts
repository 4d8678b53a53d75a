// Tells the application's classes from its libraries'. Nest cannot: to it, ConfigService, a logger
// and a connection pool are providers like any other. V8 knows which file declared each.
import type { Runtime, Session } from 'node:inspector';
import { runInThisContext } from 'node:vm';
import * as nestCommon from '@nestjs/common';
import * as nestCore from '@nestjs/core';

const LIBRARY_FILE = /^node:|[\\/]node_modules[\\/]/;
/** The global variable through which a class is passed to the inspector. */
const SLOT = '__callwrapLocating';

/** One entry for each script that the process has loaded. */
const filesById = new Map<string, string>();
const filesByClass = new WeakMap<object, string>();

/** An inspector session within the thread answers synchronously, and opens no port. */
function post<Result>(session: Session, method: string, params?: object): Result {
  let answer: unknown;
  session.post(method, params, (_error, result) => {
    answer = result;
  });
  return answer as Result;
}

function locate(session: Session, type: object): string | undefined {
  // Under Jest, our own `globalThis` is a sandbox that the inspector does not see.
  const global: Record<string, unknown> = runInThisContext('globalThis');
  global[SLOT] = type;
  const { result } = post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', {
    expression: SLOT,
  });
  delete global[SLOT];
  const query = { objectId: result.objectId, ownProperties: true };
  const found = post<Runtime.GetPropertiesReturnType>(session, 'Runtime.getProperties', query);
  const location = found.internalProperties?.find(({ name }) => name === '[[FunctionLocation]]');
  const id: string | undefined = location?.value?.value.scriptId;
  if (id === undefined) return undefined;
  if (!filesById.has(id)) {
    session.on('Debugger.scriptParsed', ({ params }) => filesById.set(params.scriptId, params.url));
    post(session, 'Debugger.enable');
  }
  return filesById.get(id);
}

/** Returns `undefined` for a built-in class, and if the runtime has no inspector or forbids it. */
function fileOf(type: object): string | undefined {
  let session: Session | undefined;
  try {
    session = new (process.getBuiltinModule('node:inspector').Session)();
    session.connect();
    return locate(session, type);
  } catch {
    return undefined;
  } finally {
    session?.disconnect();
  }
}

function isInOwnFile(type: object): boolean {
  const file = filesByClass.get(type) ?? fileOf(type) ?? '';
  filesByClass.set(type, file);
  return file !== '' && !LIBRARY_FILE.test(file);
}

/** Whether the class has `@Injectable()` or `@Controller()`, and is not one of Nest's own. */
function hasNestDecorator(type: object): boolean {
  return (
    ['__injectable__', '__controller__'].some((mark) => Reflect.hasOwnMetadata(mark, type)) &&
    ![nestCommon, nestCore].some((nest) => Object.values<unknown>(nest).includes(type))
  );
}

/** Uses decorators instead of files if Nest is bundled in, or if all `classes` are in libraries. */
export function ownCodeTest(classes: readonly object[]): (type: object) => boolean {
  const canUseFiles = !isInOwnFile(nestCore.Reflector) && classes.some(isInOwnFile);
  return canUseFiles ? isInOwnFile : hasNestDecorator;
}
