// Prints the milliseconds that decorating 10,000 methods of 1,000 classes takes.
import { logged, rateLimit, retry, timed, traced } from 'callwrap';

const methods = Array.from({ length: 10 }, (_, i) => `async method${i}(a, b) { return a + b; }`);
const classes = Array.from({ length: 1000 }, (_, i): { prototype: object } =>
  new Function(`return class Service${i} { ${methods.join(' ')} }`)(),
);
const decoratorsFor = (): MethodDecorator[] =>
  (process.argv[2] === 'four'
    ? [rateLimit({ limit: 10, perMs: 1000 }), retry({ attempts: 2 }), logged, timed]
    : [traced]) as MethodDecorator[];

// The steps that a compiler emits for each method under experimentalDecorators.
const began = performance.now();
for (const { prototype } of classes) {
  for (let i = 0; i < methods.length; i++) {
    const key = `method${i}`;
    let descriptor = Object.getOwnPropertyDescriptor(prototype, key) as PropertyDescriptor;
    for (const decorator of decoratorsFor())
      descriptor = decorator(prototype, key, descriptor) ?? descriptor;
    Object.defineProperty(prototype, key, descriptor);
  }
}
const ms = performance.now() - began;
console.log(ms);
