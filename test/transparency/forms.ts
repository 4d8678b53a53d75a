import { decorate } from 'callwrap';
import { transformSync } from 'esbuild';

/** Puts decorators, outermost first, on a function. */
export type Form = (decorators: any[], fn: any) => any;

/** Real decorator syntax on a method, whose lowest decorator swaps in the function under test. */
function bySyntax(experimentalDecorators: boolean): Form {
  const compiled = new Map<number, any>();
  return (decorators, fn) => {
    const count = decorators.length;
    if (!compiled.has(count)) {
      const source = `class Subject { ${decorators.map((_, i) => `@(decorators[${i}])`).join(' ')} @supply method() {} }`;
      const { code } = transformSync(source, {
        loader: 'ts',
        target: 'es2022',
        tsconfigRaw: { compilerOptions: { experimentalDecorators } },
      });
      compiled.set(
        count,
        new Function(
          'decorators',
          'supply',
          `'use strict'; ${code}; return Subject.prototype.method;`,
        ),
      );
    }
    const supply = (_, __, descriptor) =>
      experimentalDecorators ? { ...descriptor, value: fn } : fn;
    return compiled.get(count)(decorators, supply);
  };
}

export const FORMS: Record<string, Form> = {
  'function form': (decorators, fn) =>
    decorators.reduceRight((inner, decorator) => decorator(inner), fn),
  'standard decorators': bySyntax(false),
  experimentalDecorators: bySyntax(true),
  'decorate on an object': (decorators, fn) => decorate({ method: fn }, decorators).method,
  'decorate on an instance'(decorators, fn) {
    class Subject {}
    Object.defineProperty(Subject.prototype, 'method', { value: fn });
    return decorate<any>(new Subject(), decorators).method;
  },
};
