import {
  type AnyFunction,
  type Call,
  type CallOption,
  type Check,
  type CommonOptions,
  check,
  type Decorator,
  defineDecorator,
  type Level,
  type Observer,
  type Outcome,
  type Unchecked,
} from '@callwrap/core';
import { countUpTo, isObject } from '@callwrap/core/internal';
import {
  activeCalls,
  attributesFor,
  type FunctionSeries,
  histogramFor,
  seriesOf,
} from './call-metrics.js';
import { type LabelSet, type Labels, readLabels } from './labels.js';

/** What `onTiming` gets. */
export interface Timing<Args extends unknown[] = Unchecked[]> {
  readonly name: string;
  readonly args: Args;
  readonly durationMs: number;
  readonly status: Outcome['status'];
}

export interface TimedOptions<This = Unchecked, Args extends unknown[] = Unchecked[]>
  extends CommonOptions {
  /** A call that takes longer reports a `slow` event, logged as a warning. Default: no limit. */
  slowMs?: number;
  /** The level of the outcome line, which carries `duration_ms`. Default: debug. */
  level?: Level;
  /** Histogram boundaries in the metric's unit, seconds. Default: 18 of them, from 0.0001 to 60. */
  buckets?: readonly number[];
  /** Runs after each call. Default: none. */
  onTiming?: NoInfer<(this: This, timing: Timing<Args>) => unknown>;
  /** More attributes of the duration metric. A callback runs as the call starts. Default: none. */
  labels?: Labels | CallOption<This, Args, Labels | undefined>;
  /** A function's calls with further sets of labels share one overflow series. Default: 100. */
  maxLabelSets?: number;
}

export type Timed = Decorator &
  (<This = Unchecked, Args extends unknown[] = Unchecked[]>(
    options?: TimedOptions<This, Args>,
  ) => Decorator<This, Args>);

const MAX_BUCKETS = 100;

const BUCKETS: Check = check.that(
  `an array of 1 to ${MAX_BUCKETS} rising numbers of seconds`,
  (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    value.length <= MAX_BUCKETS &&
    value.every((edge, i) => Number.isFinite(edge) && (i === 0 ? edge >= 0 : edge > value[i - 1])),
);

function fixedLabels({ labels }: TimedOptions): LabelSet | undefined {
  if (typeof labels !== 'object') return undefined;
  return readLabels(labels, (problem) => {
    throw new TypeError(`timed: option labels: ${problem}`);
  });
}

function labelsOf(call: Call, select: AnyFunction): LabelSet {
  let given: unknown;
  // `safely` returns `undefined` for a promise, but `readLabels` must see it to report it.
  call.safely('labels', () => {
    given = select.apply(call.self, call.args);
    return given;
  });
  return readLabels(given, (problem) =>
    call.safely('labels', () => {
      throw new TypeError(problem);
    }),
  );
}

function observe(options: TimedOptions): Observer {
  const { slowMs = Infinity, level, buckets, onTiming, labels, maxLabelSets = 100 } = options;
  const histogram = histogramFor(buckets);
  const fixed = fixedLabels(options);
  // Labels are read at the start, since the function may change its arguments. The key is
  // `call.args`, which is a separate array for each call.
  const selected = new WeakMap<unknown[], LabelSet>();
  let series: FunctionSeries | undefined;
  // The name is known only at the first call, and a later wrapper of the function may change it.
  const seriesFor = (call: Call): FunctionSeries => {
    if (call.name !== series?.name) series = seriesOf(call.name);
    return series;
  };

  return {
    start(call: Call): void {
      seriesFor(call).active.value++;
      activeCalls.register();
      if (level) call.logAt(level);
      if (typeof labels === 'function' && histogram())
        selected.set(call.args, labelsOf(call, labels));
    },
    end(call: Call, { durationMs, errorType, status }: Outcome): void {
      const own = seriesFor(call);
      own.active.value--;
      const set = labels && (fixed ?? selected.get(call.args));
      const attributes = set ? attributesFor(own, set, maxLabelSets) : own.attributes;
      histogram()?.record(
        durationMs / 1000,
        errorType ? { ...attributes, 'error.type': errorType } : attributes,
      );
      if (durationMs > slowMs) {
        call.event('slow', { elapsed_ms: Math.round(durationMs), slow_ms: slowMs }, 'warn');
      }
      if (onTiming) {
        const timing = { name: call.name, args: call.args, durationMs, status };
        call.safely('onTiming', () => onTiming.call(call.self, timing));
      }
    },
  };
}

/** Records a call's duration and counts the calls in flight. */
export const timed: Timed = defineDecorator<TimedOptions>('timed', observe, {
  options: {
    slowMs: check.duration,
    level: check.level,
    buckets: BUCKETS,
    onTiming: check.function,
    labels: check.that('an object or a function', isObject),
    maxLabelSets: countUpTo(),
  },
  verify: fixedLabels,
});
