import { type AnyFunction, defineDecorator } from 'callwrap';

export const routes = new Map<string, AnyFunction>();

/** Registers the function, with the decorators below this one. So it goes on top. */
export const route = defineDecorator<string>('route', (path, target) => {
  if (typeof path !== 'string') target.refuse("it needs a path, as in route('/path')");
  if (routes.has(path)) target.refuse(`${path} already has a handler`);
  routes.set(path, target.fn);
});
