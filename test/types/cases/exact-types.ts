import {
  circuitBreaker,
  concurrency,
  logged,
  rateLimit,
  retry,
  timed,
  timeout,
  traced,
  unwrap,
} from 'callwrap';
import type { Same } from '../same.js';

declare function same<A, B>(a: A, b: B): Same<A, B>;

declare function overloaded(id: number): Promise<number>;
declare function overloaded(id: string, loud?: boolean): Promise<string>;
declare function generic<T extends object>(this: Date, value: T, ...rest: number[]): Promise<T>;
declare function guard(value: unknown): value is string;
declare function rows(): Generator<number, string, boolean>;

export const kept: true[] = [
  same(overloaded, traced(overloaded)),
  same(overloaded, timed({ slowMs: 1 })(logged(retry(overloaded)))),
  same(overloaded, timeout({ ms: 1 })(concurrency({ max: 1 })(overloaded))),
  same(generic, rateLimit({ limit: 1, perMs: 1, maxWaitMs: 1 })(circuitBreaker(generic))),
  same(generic, unwrap(retry({ attempts: 2 })(generic))),
  same(generic, timed(logged(retry({ attempts: 2 })(generic)))),
  same(guard, logged({ args: true })(guard)),
  same(rows, traced()(rows)),
];

// @ts-expect-error the comparison above can fail
export const differs: true = same(guard, rows);

@timed
@traced({ include: ['constructor', 'find'] })
export class Repository<T> {
  private constructor(readonly items: T[]) {}

  @logged static create<T>(): Repository<T> {
    return new Repository<T>([]);
  }

  find(index: number): T;
  find(test: (item: T) => boolean): T | undefined;
  @retry
  @traced()
  find(by: number | ((item: T) => boolean)): T | undefined {
    return typeof by === 'number' ? this.items[by] : this.items.find(by);
  }

  @timed get size(): number {
    return this.items.length;
  }
}

class Plain {
  static version = 1;
}
export const sameClass: true = same(Plain, traced(Plain));
