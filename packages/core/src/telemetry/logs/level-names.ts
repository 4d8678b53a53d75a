// A logger with levels of its own may lack some of ours.
import { levels } from 'pino';
import type { Level } from '../../contract/types.js';

/** What else each level may be called, as by syslog, winston and Nest, best first. */
const ALIASES: Record<Level, readonly string[]> = {
  trace: ['silly', 'verbose', 'debug'],
  debug: ['verbose', 'trace'],
  info: ['log', 'notice'],
  warn: ['warning', 'info', 'log'],
  error: ['err'],
  fatal: ['crit', 'critical', 'error', 'err'],
};

/** From the lowest up. */
export const LEVELS = Object.keys(ALIASES) as Level[];

export type LevelNames = Readonly<Record<Level, string>>;

/**
 * Maps each of our levels to the logger's level of that name, or else to an alias, or else to the
 * level whose number in `values` is nearest.
 */
export function levelNames(
  has: (name: string) => boolean,
  values: Record<string, number> = {},
): LevelNames {
  const nameOf = (level: Level): string => {
    const distance = (name: string): number =>
      Math.abs((values[name] as number) - (levels.values[level] as number));
    const nearest = Object.keys(values).sort((a, b) => distance(a) - distance(b));
    return [level, ...ALIASES[level], ...nearest].find(has) ?? level;
  };
  return Object.fromEntries(LEVELS.map((level) => [level, nameOf(level)])) as LevelNames;
}
