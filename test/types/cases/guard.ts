import { authorize, validate } from 'callwrap';
import * as v from 'valibot';
import { z } from 'zod';

export class Orders {
  owner = 'ada';

  @authorize({
    allow(user) {
      // @ts-expect-error `this` is the instance
      this.missing;
      return user.toLowerCase() === this.owner;
    },
  })
  close(_user: string, _reason: string): void {}

  @authorize({ allow: async (id) => id.toFixed() === '1' })
  async refund(_id: number): Promise<void> {}

  // @ts-expect-error the parameter is a number
  @authorize({ allow: (id) => id.toUpperCase() === 'A' })
  wrongParameter(_id: number): void {}

  // @ts-expect-error a synchronous method cannot wait for its check
  @authorize({ allow: async () => true })
  cannotWait(): void {}

  @validate({
    args: [z.string(), undefined, (count) => count.toFixed() !== '0'],
    result: (total) => total.cents > 0,
  })
  async place(_sku: string, _note: string, count: number): Promise<{ cents: number }> {
    return { cents: count };
  }

  @validate({ args: [v.string()], result: v.number() })
  fewerChecks(_sku: string, count: number): number {
    return count;
  }

  @validate({ args: [async (sku) => sku.startsWith('a')], result: (count) => count > 0 })
  async waits(_sku: string): Promise<number> {
    return 1;
  }

  // @ts-expect-error the argument is a number
  @validate({ args: [(count) => count.startsWith('a')] })
  wrongArgument(_count: number): void {}

  // @ts-expect-error the result is a number
  @validate({ result: (count) => count.startsWith('a') })
  async wrongResult(): Promise<number> {
    return 1;
  }

  // @ts-expect-error the result is a number, beside an async check too
  @validate({ result: async (count) => count.startsWith('a') })
  async wrongResultOfAsyncCheck(): Promise<number> {
    return 1;
  }

  // @ts-expect-error more checks than parameters
  @validate({ args: [z.string(), z.string()] })
  tooMany(_sku: string): void {}

  // @ts-expect-error a synchronous method cannot wait for its check
  @validate({ args: [async () => true] })
  cannotWaitEither(_sku: string): void {}
}

const double = validate({ args: [z.number()], result: z.number() })((n: number) => n * 2);
double(1).toFixed();
// @ts-expect-error the function keeps its type
double('1');

// @ts-expect-error allow gives a boolean
authorize({ allow: () => 'yes' });
// @ts-expect-error allow is required
authorize({});
