import * as path from 'node:path/posix';
import {
  addAttributes,
  configure,
  type Decorator,
  decorate,
  rateLimit,
  retry,
  timed,
  timeout,
  withAttributes,
} from 'callwrap';
import { Pool } from 'pg';
import type { Same } from '../same.js';

const same = <A, B>(_a: A, _b: B, _proof: Same<A, B>): void => {};

class Books {
  #shelf: string[] = [];
  find(id: string): string;
  find(id: number): number;
  find(id: unknown): unknown {
    return this.helper() ?? id;
  }
  private helper(): string | undefined {
    return this.#shelf[0];
  }
}

const literal = { first: <T>(items: T[]): T | undefined => items[0], rate: 0.2 } as const;
const [books, pool] = [new Books(), new Pool()];
same(decorate(literal, [timed], { name: 'Lists' }), literal, true);
same(decorate(books, [timed, retry({ attempts: 2 })], { exclude: ['helper'] }), books, true);
same(decorate(path, [timed], { include: ['join'] }), path, true);
same(decorate(pool, [rateLimit({ limit: 1, perMs: 1 }), timeout({ ms: 1 })]), pool, true);

// @ts-expect-error the decorators are a list
decorate(books, timed);
// @ts-expect-error a primitive has no functions
decorate('books', [timed]);
// @ts-expect-error no such option
decorate(books, [timed], { inherited: true });

same(
  withAttributes({ 'tenant.id': 't', seats: 3 }, async () => 1 + 1),
  Promise.resolve(2 as number),
  true,
);
addAttributes({ 'user.id': undefined, roles: ['admin'] });
// @ts-expect-error the attributes are an object
addAttributes('tenant');

configure({ debug: 'Orders.*', debugValues: '', mute: undefined });
// @ts-expect-error patterns are one string
configure({ debug: /Orders/ });

// The overloads that name mistakes do not stand in the way of assignment.
export const decorators: Decorator[] = [timed, timeout({ ms: 1 }), (target: any) => target];
export const own: Decorator = (target: object | undefined, _?: any, __?: PropertyDescriptor): any =>
  target;
export const forward = (...args: Parameters<Decorator>): unknown => args[2].value;
timed().call(undefined, Books.prototype, 'find', {} as PropertyDescriptor);
