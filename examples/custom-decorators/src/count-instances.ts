import { defineDecorator, type Observer } from 'callwrap';

export const instanceCounts = new WeakMap<object, number>();

const counter: Observer = {
  end(_call, { status, value }) {
    if (status !== 'return') return;
    const type = (value as object).constructor;
    instanceCounts.set(type, (instanceCounts.get(type) ?? 0) + 1);
  },
};

/** On a class. It covers construction, and leaves the methods alone. */
export const countInstances = defineDecorator('countInstances', () => counter, {
  include: ['constructor'],
});
