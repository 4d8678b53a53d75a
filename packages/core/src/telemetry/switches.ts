// `debug`, `debugValues` and `mute`, which change what is recorded of the calls whose names match.
import { type Check, check } from '../contract/options.js';
import { processWide, settings } from '../contract/settings.js';
import { readVariable } from '../contract/variables.js';
import { warnFirst } from './faults.js';
import { matcherOf, problemWith } from './patterns.js';

const VARIABLES = {
  debug: 'CALLWRAP_DEBUG',
  debugValues: 'CALLWRAP_DEBUG_VALUES',
  mute: 'CALLWRAP_MUTE',
} as const;

type SwitchName = keyof typeof VARIABLES;

export const SWITCH_NAMES = Object.keys(VARIABLES) as SwitchName[];

/** The switches that are on for one function. */
export type Switches = Readonly<Record<SwitchName, boolean>>;

interface Shared {
  isRead?: boolean;
  /** Unset while every switch is off. */
  lookUp?: (plan: { readonly name: string }) => Switches | undefined;
}

const shared: Shared = processWide('switches', () => ({}));

const TEXT = check.that("a string such as 'Orders.*,-Orders.list'", (it) => typeof it === 'string');

export const PATTERNS: Check = Object.assign(
  (value: unknown, subject: string): void => {
    TEXT(value, subject);
    const problem = problemWith(value as string);
    if (problem) throw new RangeError(`${subject} ${problem}`);
  },
  { allowed: TEXT.allowed },
);

function fromVariable(name: SwitchName): string {
  const patterns = readVariable(VARIABLES[name]) ?? '';
  const problem = problemWith(patterns);
  // All of it is ignored, since without one exclusion the rest could show what was to stay hidden.
  if (problem) warnFirst(name, `${VARIABLES[name]} ${problem}. The variable is ignored.`);
  return problem ? '' : patterns;
}

/** Takes each switch from `configure`, or else from its variable. */
export function readSwitches(): void {
  const matcher = (name: SwitchName) => matcherOf(settings[name] ?? fromVariable(name));
  const [debug, debugValues, mute] = [matcher('debug'), matcher('debugValues'), matcher('mute')];
  if (debugValues) {
    warnFirst(
      'debugValues is on',
      `${settings.debugValues ? 'debugValues' : VARIABLES.debugValues} is on: the arguments and results of matching calls go to the log. ` +
        'Secrets are redacted by name, and other values are not.',
    );
  }

  const known = new WeakMap<object, Switches | undefined>();
  const match = (name: string): Switches | undefined => {
    const on = { debugValues: debugValues?.(name) === true, mute: mute?.(name) === true };
    const isDebugged = on.debugValues || debug?.(name) === true;
    return isDebugged || on.mute ? { ...on, debug: isDebugged } : undefined;
  };
  const lookUp: Shared['lookUp'] = (plan) => {
    if (!known.has(plan)) known.set(plan, match(plan.name));
    return known.get(plan);
  };
  shared.isRead = true;
  shared.lookUp = debug || debugValues || mute ? lookUp : undefined;
}

/** The variables are read at the first call, by when the application has loaded its `.env` file. */
export function readSwitchesOnce(): void {
  if (!shared.isRead) readSwitches();
}

export function switchesFor(plan: { readonly name: string }): Switches | undefined {
  return shared.lookUp?.(plan);
}
