// Functions with no name share one span name and one metric series, which is worth one warning.
import { warnFirst } from '../../telemetry/faults.js';

export const ANONYMOUS = 'anonymous';

/** How many of them have been called. */
export const anonymous = { called: 0 };

/**
 * Notes the first call of one, by when a decorator further out could have named it. It warns if
 * another was first called since this one was decorated. That tells two functions that stand side by
 * side from wrappers that are made for one call, as in `retry(() => load(id))()`.
 */
export function noteAnonymous(calledAtDecoration: number): void {
  if (anonymous.called++ === calledAtDecoration) return;
  warnFirst(
    ANONYMOUS,
    `Two decorated functions have no name, so both are called "${ANONYMOUS}" in traces, metrics and logs. ` +
      "Name each, as in timed(async function load() {}) or timed({ name: 'load' })(fn), " +
      'or use decorate({ load }, [timed]). This is reported once.',
  );
}
