import { defineDecorator, whenSettled } from 'callwrap';

/** Changes the result. `whenSettled` makes that work for sync and async functions alike. */
export const shout = defineDecorator(
  'shout',
  () => (_call, next) => whenSettled(next, (text: string) => text.toUpperCase()),
);
