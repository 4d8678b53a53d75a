// It must not compile. Each comment is what the compiler has to say of the line below it.
import { rateLimit, retry, timed, timeout } from 'callwrap';

export class Prices {
  // needs an async function
  @timeout({ ms: 1 })
  total(): void {}

  // needs an async function
  @rateLimit({ limit: 1, perMs: 1, maxWaitMs: 5 })
  tax(): void {}
}

// needs an async function
timeout({ ms: 1 })(() => 1);
// The options come first
retry(async () => 1, { attempts: 3 });
// write decorate(object
timed({ name: 'Prices' })({ total: () => 1 });
