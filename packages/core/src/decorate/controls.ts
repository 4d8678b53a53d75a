import { type Checks, checkOptions, isRecord } from '../contract/options.js';
import type { DecoratorSpec } from './types.js';

/** The state that all targets of a policy's decorator value share. */
interface PolicyState<Options> {
  readonly options: Options;
  readonly stats: unknown;
  /** Takes all the options, changed or not. It may throw before it has changed anything. */
  update(options: Options): void;
}

/**
 * Returns the `members` of a policy, which are `stats` and `update`. `checks` lists the options that
 * may change. Any other may be repeated with its present value.
 */
export function controlsOf<Options extends object>(
  decorator: string,
  checks: Checks,
  State: new (options: Options) => PolicyState<Options>,
): DecoratorSpec<Options>['members'] {
  return (initial, shared) => {
    const state = shared(() => new State(initial));
    const differs = ([name, value]: [string, unknown]): boolean =>
      value !== undefined && value !== Reflect.get(state.options, name);
    return {
      get stats(): unknown {
        return state.stats;
      },
      update(changes: Partial<Options>): void {
        const entries = isRecord(changes) && Object.entries(changes).filter(differs);
        const changed = entries ? Object.fromEntries(entries) : changes;
        checkOptions(`${decorator}.update`, changed, checks);
        state.update({ ...state.options, ...changed });
      },
    };
  };
}
