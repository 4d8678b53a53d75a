// Tells the application's classes from its libraries'. Nest cannot: to it, ConfigService, a logger
// and a connection pool are providers like any other. V8 knows which file declared each.
import * as nestCommon from '@nestjs/common';
import * as nestCore from '@nestjs/core';
import { fileOf } from './class-file.js';

const LIBRARY_FILE = /^node:|[\\/]node_modules[\\/]/;

const filesByClass = new WeakMap<object, string>();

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
