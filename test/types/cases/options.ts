import {
  circuitBreaker,
  concurrency,
  defineDecorator,
  logged,
  rateLimit,
  retry,
  timed,
  timeout,
  traced,
} from 'callwrap';

interface Receipt {
  total: number;
}

export class Inferred {
  region = 'eu';

  @traced({
    attributes(id, cents) {
      // @ts-expect-error `this` is the instance
      this.missing;
      return { id: id.trim(), cents: cents.toFixed(), region: this.region };
    },
    resultAttributes: (receipt) => ({ total: receipt.total }),
  })
  @logged({ args: (id) => id.trim(), result: (receipt) => receipt.total, fields: () => ({}) })
  @timed({ onTiming: ({ args }) => args[1].toFixed() })
  @retry({ onResult: (receipt) => receipt.total < 0, onRetry: ({ args }) => args[0].trim() })
  @circuitBreaker({ fallback: (_id, cents) => ({ total: cents }) })
  @rateLimit({ limit: 1, perMs: 1, key: (id) => id.trim(), cost: (_id, cents) => cents })
  @concurrency({ max: 1, key: (id) => id.trim() })
  @timeout({ ms: 1, signal: (_id, _cents, signal) => signal })
  async charge(_id: string, cents: number, _signal?: AbortSignal): Promise<Receipt> {
    return { total: cents };
  }
}

export class Misused {
  // @ts-expect-error the argument is a string
  @logged({ args: (id) => id.toFixed() })
  argument(_id: string): void {}

  // @ts-expect-error the result has no such property
  @retry({ onResult: (receipt) => receipt.failed })
  async result(): Promise<Receipt> {
    return { total: 0 };
  }

  // @ts-expect-error a fallback gives what the method would
  @circuitBreaker({ fallback: () => 'none' })
  async fallback(): Promise<Receipt> {
    return { total: 0 };
  }

  // @ts-expect-error no such option
  @retry({ maxAttempts: 3 })
  unknownOption(): void {}

  // @ts-expect-error `ms` is required
  @timeout
  async bare(): Promise<void> {}

  // @ts-expect-error a synchronous method cannot time out
  @timeout({ ms: 1 })
  syncTimeout(): void {}

  // @ts-expect-error a synchronous method cannot wait
  @rateLimit({ limit: 1, perMs: 1, maxWaitMs: 5 })
  syncWait(): void {}

  @rateLimit({ limit: 1, perMs: 1 })
  syncRefusal(): void {}
}

// @ts-expect-error a synchronous function cannot time out
timeout({ ms: 1 })(() => 1);
// @ts-expect-error only functions and classes are decorated
traced()(5);

const optional = defineDecorator<{ n?: number }>('optional', () => (_call, next) => next());
const required = defineDecorator<{ n: number }>('required', () => (_call, next) => next());

export class Custom {
  @optional
  @optional({ n: 1, name: 'x' })
  @required({ n: 1 })
  fine(): void {}

  // @ts-expect-error `n` is required
  @required
  bare(): void {}
}
