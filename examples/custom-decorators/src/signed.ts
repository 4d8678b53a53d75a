import { defineDecorator, whenSettled } from 'callwrap';

/** Adds a name to the result. Stacked with `shout`, it shows which decorator is outermost. */
export const signed = defineDecorator<string>(
  'signed',
  (name) => (_call, next) => whenSettled(next, (text: string) => `${text}, from ${name}`),
);
