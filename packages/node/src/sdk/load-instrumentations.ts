// Loads OpenTelemetry's instrumentations of other libraries, which the application installs.
import { reasonOf } from '../reason.js';
import type { Instrumentation } from '../sdk-types.js';
import { readText } from '../settings/environment.js';
import { warn } from '../warn.js';
import { requireFile, resolveInApp } from './app-packages.js';

const AUTO = '@opentelemetry/auto-instrumentations-node';

export const packageOf = (name: string): string => `@opentelemetry/instrumentation-${name}`;

const firstLineOf = (error: unknown): string | undefined => reasonOf(error).split('\n')[0];

/** `except` lists the names of packages. */
export function loadAll(except: string[]): Instrumentation[] {
  // The router's duplicates each span of Express 5, so it runs only if the environment asks for it.
  const isChosen = readText('OTEL_NODE_ENABLED_INSTRUMENTATIONS');
  const unwanted = isChosen ? except : [...except, packageOf('router')];
  const off = Object.fromEntries(unwanted.map((name) => [name, { enabled: false }]));
  try {
    return requireFile(resolveInApp(AUTO) ?? AUTO).getNodeAutoInstrumentations(off);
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

/** Loads one package alone. It may have been installed as a part of the auto-instrumentations. */
export function loadOne(name: string): Instrumentation[] {
  const wanted = packageOf(name);
  const file = resolveInApp(wanted) ?? resolveInApp(wanted, resolveInApp(AUTO));
  if (!file) {
    warn(`instrument lists ${name}, but ${wanted} is not installed. Run: npm install ${wanted}`);
    return [];
  }
  try {
    const Class = Object.values(requireFile(file)).find(isInstrumentationClass);
    if (!Class) throw new Error('it exports no instrumentation');
    return [new Class()];
  } catch (error) {
    warn(`instrument lists ${name}, but ${wanted} cannot be loaded: ${firstLineOf(error)}`);
    return [];
  }
}
