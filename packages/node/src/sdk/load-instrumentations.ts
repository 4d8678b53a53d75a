// Loads OpenTelemetry's instrumentations of other libraries, which the application installs.
import { readVariable } from '@callwrap/core/internal';
import { reasonOf } from '../reason.js';
import type { Instrumentation } from '../sdk-types.js';
import { warn } from '../warn.js';
import { requireFile, resolveInApp } from './app-packages.js';

const AUTO = '@opentelemetry/auto-instrumentations-node';

export const packageOf = (name: string): string => `@opentelemetry/instrumentation-${name}`;

const firstLineOf = (error: unknown): string | undefined => reasonOf(error).split('\n')[0];

/** `except` lists the names of packages. */
export function loadAll(except: string[]): Instrumentation[] {
  // The router's duplicates each span of Express 5, so it runs only if the environment asks for it.
  const isChosen = readVariable('OTEL_NODE_ENABLED_INSTRUMENTATIONS');
  const unwanted = isChosen ? except : [...except, packageOf('router')];
  const off = Object.fromEntries(unwanted.map((name) => [name, { enabled: false }]));
  try {
    return requireFile(resolveInApp(AUTO)[0] ?? AUTO).getNodeAutoInstrumentations(off);
  } catch (error) {
    warn(
      `instrument is 'all', but ${AUTO} cannot be loaded (${firstLineOf(error)}). ` +
        'Install it. Until then only HTTP and fetch are instrumented.',
    );
    return [];
  }
}

function isInstrumentationClass(value: unknown): value is new () => Instrumentation {
  return typeof value === 'function' && typeof value.prototype?.setTracerProvider === 'function';
}

/** By package. A restart of telemetry reuses each, since two would make each span twice. */
const made = new Map<string, Instrumentation>();

/** Loads one package alone. It may have been installed as a part of the auto-instrumentations. */
function loadOne(wanted: string): Instrumentation | undefined {
  const [file] = resolveInApp(wanted, resolveInApp(AUTO)[0]);
  if (!file) return undefined;
  const Class = Object.values(requireFile(file)).find(isInstrumentationClass);
  if (!Class) throw new Error('it exports no instrumentation');
  const instrumentation = made.get(wanted) ?? new Class();
  made.set(wanted, instrumentation);
  return instrumentation;
}

/** `except` lists the names of packages. */
export function loadListed(names: readonly string[], except: string[]): Instrumentation[] {
  // A misspelt 'http' would otherwise turn those spans off without a word.
  const aboutHttp = names.includes('http')
    ? ''
    : " HTTP spans are off too, as 'http' is not listed.";
  return names.flatMap((name) => {
    const wanted = packageOf(name);
    if (name === 'http' || except.includes(wanted)) return [];
    const problem = `instrument lists ${name}, but ${wanted}`;
    try {
      const instrumentation = loadOne(wanted);
      if (!instrumentation)
        warn(`${problem} is not installed.${aboutHttp} Run: npm install ${wanted}`);
      return instrumentation ?? [];
    } catch (error) {
      warn(`${problem} cannot be loaded: ${firstLineOf(error)}`);
      return [];
    }
  });
}
