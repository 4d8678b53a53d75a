import type { Checks } from '../contract/options.js';
import type { AnyFunction, Setup, Target, Unchecked } from '../contract/types.js';

/** The options of every decorator. */
export interface CommonOptions {
  /** The call's name; on a class, the part before the dot. Default: `Class.method`, or the function's name. */
  name?: string;
  /** The call has a span unless every decorator on it says `false`. Default: `true`. */
  span?: boolean;
  /** The call lasts until the stream or Observable that it returns has ended. Default: that of `configure`. */
  streams?: boolean;
  /** On a class, the only members to decorate; `'constructor'` is construction. Default: every own method. */
  include?: readonly (string | symbol)[];
  /** On a class, the members to leave alone. Default: none. */
  exclude?: readonly (string | symbol)[];
  /** On a class, inherited methods too. The base class stays as it is. Default: `false`. */
  inherited?: boolean;
}

export interface DecoratorSpec<Options> {
  /** A check for each option. With it, an unknown option is an error. Default: no checks. */
  options?: Checks;
  /** Checks that involve several options; runs after `options`. */
  verify?(options: Options): void;
  /** The members to decorate on a class if its user lists none. Default: every own method. */
  include?: readonly (string | symbol)[];
  /** Runs the layer for each subscription of a cold Observable that comes back. Default: `false`. */
  perSubscription?: boolean;
  /** The members of a decorator value. `shared` is that of its targets. Default: none. */
  members?(options: Options, shared: Target['shared']): object;
  /** On a class, warns of the members that the decorator does not cover. Default: `false`. */
  isGuard?: boolean;
  /** On a class, the set-up for a member that has this decorator itself. Default: the member's own wins. */
  besideOwn?: Setup<Options>;
}

/** An option that gets the call's `this` and arguments, typed after the decorated method. */
export type CallOption<This, Args extends unknown[], Result> = NoInfer<
  (this: This, ...args: Args) => Result
>;

/** It has no construct signature, since a class with a private constructor would not fit one. */
type NotAFunction<C> = C extends AnyFunction ? never : unknown;
type Fn<This, Args extends unknown[], Result> = (this: This, ...args: Args) => Result;

/**
 * A decorator with its options: for a function, a class or a member, in both decorator modes.
 * TypeScript infers the three parameters from the member, which is what types callback options.
 */
export interface Decorator<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
  Result = Unchecked,
> {
  // Without the intersection, the inner call of `timed(retry(fn))` would erase the generics of `fn`.
  <F extends Fn<This, Args, Result> & { name: string }>(fn: F): F;
  <C extends { prototype: object }>(target: C & NotAFunction<C>, context?: { kind: 'class' }): C;
  (
    method: Fn<Unchecked, Args, Result>,
    context: { kind: 'method' | 'getter' | 'setter'; access: { has(object: This): boolean } },
  ): void;
  (
    field: undefined,
    context: { kind: 'field'; access: { get(object: This): Fn<Unchecked, Args, Result> } },
  ): void;
  (accessor: object, context: { kind: 'accessor' }): void;
  // The `& object` ranks these two below the standard forms in the inference of `This`.
  (
    owner: This & object,
    key: string | symbol,
    method: { value?: Fn<Unchecked, Args, Result> },
  ): void;
  (owner: This & object, key: string | symbol, accessor: { value?: Result & NotCallable }): void;
  // The rest allow no further call. The compiler reports on the last overload that has as many parameters as
  // the call has arguments, so these are what it says of a mistake.
  <T>(target: T & Mistake<T extends AnyFunction ? DoesNotFit : NotAFunctionOrClass>): void;
  <F, T>(target: F, second: T & Mistake<SecondMistake<T>>): void;
  (owner: This & object, key: string | symbol, accessor: AccessorOr<DoesNotFit, Result>): void;
}

/** No value has this type. It is there for its text, which the compiler's message shows. */
interface Mistake<Text> {
  mistake: Text;
}

/** It takes what the overload above the three takes, since `call` and `Parameters` go by the last one. */
interface AccessorOr<Text, Result> {
  mistake?: Text;
  value?: Result & NotCallable;
}

type DoesNotFit =
  'A decorator that waits, such as timeout, needs an async function or one that returns a promise. Any other needs a function that fits its options';
type LegacyField = 'experimentalDecorators cannot reach a field. Make it a method';
type SecondMistake<T> = T extends { addInitializer: unknown }
  ? DoesNotFit
  : T extends PropertyKey
    ? LegacyField
    : OptionsFirst;
type NotAFunctionOrClass = 'For an object, write decorate(object, [decorator])';
type OptionsFirst = 'The options come first, as in retry(options)(fn)';

type NotCallable =
  { call?: never } | string | number | boolean | bigint | symbol | null | undefined;

/** A decorator that may wait before the call, and so takes only functions that return a promise. */
export type AsyncDecorator<This = Unchecked, Args extends unknown[] = Unchecked[]> = Decorator<
  This,
  Args,
  PromiseLike<unknown>
>;

/** An RxJS Observable, by its shape. */
export interface Subscribable {
  subscribe: AnyFunction;
  pipe: AnyFunction;
}

/** The same, for a decorator that can also wait before each subscription of an Observable. */
export type SubscribableDecorator<
  This = Unchecked,
  Args extends unknown[] = Unchecked[],
> = Decorator<This, Args, PromiseLike<unknown> | Subscribable>;

/** What `defineDecorator` returns. It is usable bare if no option is required, and always with options. */
export type DecoratorFactory<Options> = [Options] extends [object]
  ? Partial<Options> extends Options
    ? Decorator & ((options?: Options & CommonOptions) => Decorator)
    : (options: Options & CommonOptions) => Decorator
  : (options: Options) => Decorator;
