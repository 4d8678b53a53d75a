// Prints the milliseconds that decorating 10,000 methods of 1,000 classes takes.
import { logged, rateLimit, retry, timed, traced } from 'callwrap';

const METHODS = 10;
const variant = process.argv[2];
const keyOf = (type: number, method: number): string =>
  variant === 'distinct' ? `method${type}_${method}` : `method${method}`;

const classes = Array.from({ length: 1000 }, (_, type): { prototype: object } => {
  const methods = Array.from(
    { length: METHODS },
    (_, i) => `async ${keyOf(type, i)}(a, b) { return a + b; }`,
  );
  return new Function(`return class Service${type} { ${methods.join(' ')} }`)();
});
const decoratorsFor = (): MethodDecorator[] =>
  (variant === 'four'
    ? [rateLimit({ limit: 10, perMs: 1000 }), retry({ attempts: 2 }), logged, timed]
    : [traced]) as MethodDecorator[];

// The steps that a compiler emits for each method under experimentalDecorators.
const began = performance.now();
for (const [type, { prototype }] of classes.entries()) {
  for (let i = 0; i < METHODS; i++) {
    const key = keyOf(type, i);
    let descriptor = Object.getOwnPropertyDescriptor(prototype, key) as PropertyDescriptor;
    for (const decorator of decoratorsFor())
      descriptor = decorator(prototype, key, descriptor) ?? descriptor;
    Object.defineProperty(prototype, key, descriptor);
  }
}
const ms = performance.now() - began;
console.log(ms);
