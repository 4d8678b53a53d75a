import { type Checks, checkOptions, isRecord } from '../contract/options.js';

/** The state that all targets of a policy's decorator value share. */
interface PolicyState<Options, Stats> {
  readonly options: Options;
  readonly stats: Stats;
  /** Takes all the options, changed or not. It may throw before it has changed anything. */
  update(options: Options): void;
}

/**
 * Makes the `stats` and `update` members of a policy's decorator value. `checks` lists the options
 * that may change. Any other may be repeated with its present value.
 */
export function controlsOf<Options extends object, Stats>(
  decorator: string,
  checks: Checks,
  state: PolicyState<Options, Stats>,
): { readonly stats: Stats; update(changes: Partial<Options>): void } {
  return {
    get stats(): Stats {
      return state.stats;
    },
    update(changes): void {
      const { options } = state;
      const differs = ([name, value]: [string, unknown]): boolean =>
        value !== undefined && value !== Reflect.get(options, name);
      const entries = isRecord(changes) && Object.entries(changes).filter(differs);
      const changed = entries ? Object.fromEntries(entries) : changes;
      checkOptions(`${decorator}.update`, changed, checks);
      state.update({ ...options, ...changed });
    },
  };
}
