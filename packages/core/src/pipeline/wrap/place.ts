import { readData } from '../../contract/inspect.js';
import type { TargetKind } from '../../contract/types.js';

// Standard decorators see no class, only the metadata object that a class's decorators share, and
// tsc passes that only if this symbol exists. The value is the one that the other compilers assume.
if (!Reflect.has(Symbol, 'metadata')) {
  Reflect.defineProperty(Symbol, 'metadata', {
    value: Symbol.for('Symbol.metadata'),
    writable: true,
    configurable: true,
  });
}

/** Where a function sits: on its own, or as a member of a class. */
export class Place {
  /** The decorators that the member had before the first one on its class. */
  ownDecorators: readonly string[] | undefined;

  constructor(
    readonly kind: TargetKind,
    readonly member: string,
    readonly owner?: Owner,
    /** Our decorators here so far, outermost first, also those below another library's. */
    public decorators: readonly string[] = [],
    /** Whether any of them saw an `async` function. */
    public isAsync = false,
  ) {}

  name(): string {
    const className = this.owner?.className;
    return className ? `${className}.${this.member}` : this.member;
  }

  copy(): Place {
    return new Place(this.kind, this.member, this.owner, this.decorators, this.isAsync);
  }
}

/** A class, as far as its members' decorators know it. */
export class Owner {
  /** Unknown until a standard decorator's class has been defined. */
  type: object | undefined;
  /** Whether an initializer has been added that will tell the name. */
  listening = false;
  readonly #places = new Map<string, Map<string | symbol, Place>>();

  constructor(readonly identity: object) {}

  /** It is read each time, since esbuild's `keepNames` names a class only after its initializers have run. */
  get className(): string {
    const name = this.type && readData(this.type, 'name');
    return typeof name === 'string' ? name : '';
  }

  placeOf(key: string | symbol, kind: TargetKind, isStatic: boolean): Place {
    const group = isStatic ? `static ${kind}` : kind;
    const places = this.#places.get(group) ?? new Map();
    const place = places.get(key) ?? new Place(kind, memberName(key, kind), this);
    this.#places.set(group, places.set(key, place));
    return place;
  }

  /** Finds the class from an instance or a class, which may be a subclass. Returns whether it is known. */
  learnName(self: unknown, trustSelf = false): boolean {
    if (this.type) return true;
    try {
      const start = typeof self === 'function' ? self : Object.getPrototypeOf(self)?.constructor;
      let found = trustSelf ? start : undefined;
      for (let type = start; typeof type === 'function'; type = Object.getPrototypeOf(type)) {
        if (type[Symbol.metadata] === this.identity) found = type;
      }
      if (typeof found === 'function') this.type = found;
    } catch {
      // No receiver, or one that cannot be inspected. A later call may tell.
    }
    return this.type !== undefined;
  }
}

const owners = new WeakMap<object, Owner>();

/** `identity` is the metadata object under standard decorators, and the class under legacy ones. */
export function ownerOf(identity: object, type?: object): Owner {
  const owner = owners.get(identity) ?? new Owner(identity);
  owners.set(identity, owner);
  if (type) owner.type = type;
  return owner;
}

export function memberName(key: string | symbol, kind: TargetKind): string {
  const name = typeof key === 'symbol' ? `[${key.description ?? 'symbol'}]` : String(key);
  return kind === 'setter' ? `${name} (set)` : name;
}
