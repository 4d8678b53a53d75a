import { check, defineDecorator, isThenable } from 'callwrap';

/** Has options. Runs the function `times` times, one after the other, and gives the last result. */
export const repeat = defineDecorator<{ times: number }>(
  'repeat',
  (options) => (_call, next) => {
    let result: unknown = next();
    for (let i = 1; i < options.times; i++)
      result = isThenable(result) ? result.then(next) : next();
    return result;
  },
  { options: { times: check.required(check.integer(1)) } },
);
