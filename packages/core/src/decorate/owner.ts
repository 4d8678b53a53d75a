import { readData } from '../contract/inspect.js';
import type { TargetKind } from '../contract/types.js';
import { type Declarer, Place } from '../pipeline/wrap/pipeline.js';
import { unwrap } from '../pipeline/wrap/wrapped.js';

// Standard decorators see no class, only the metadata object that a class's decorators share, and
// tsc passes that only if this symbol exists. The value is the one that the other compilers assume.
if (!Reflect.has(Symbol, 'metadata')) {
  Reflect.defineProperty(Symbol, 'metadata', {
    value: Symbol.for('Symbol.metadata'),
    writable: true,
    configurable: true,
  });
}

/** A class, as far as its members' decorators know it. */
export class Owner implements Declarer {
  /** Unknown until a standard decorator's class has been defined. */
  type: object | undefined;
  /** Whether an initializer has been added that will tell the name. */
  listening = false;
  readonly #identity: object;
  readonly #places = new Map<string, Map<string | symbol, Place>>();

  constructor(identity: object) {
    this.#identity = identity;
  }

  /** Not kept, since esbuild's `keepNames` names a class only after its initializers have run. */
  get className(): string {
    const name = this.type && readData(this.type, 'name');
    return typeof name === 'string' ? name : '';
  }

  placeOf(key: string | symbol, kind: TargetKind, isStatic: boolean): Place {
    const group = isStatic ? `static ${kind}` : kind;
    let places = this.#places.get(group);
    if (!places) {
      places = new Map();
      this.#places.set(group, places);
    }
    let place = places.get(key);
    if (!place) {
      place = new Place(kind, memberName(key, kind), this);
      places.set(key, place);
    }
    return place;
  }

  /** Finds the declaring class from an instance or a class, either of which may be a subclass's. */
  learnName(self: unknown, trustSelf = false): boolean {
    if (this.type) return true;
    try {
      const start = typeof self === 'function' ? self : Object.getPrototypeOf(self)?.constructor;
      let found = trustSelf ? start : undefined;
      for (let type = start; typeof type === 'function'; type = Object.getPrototypeOf(type)) {
        if (type[Symbol.metadata] === this.#identity) found = type;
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
export function ownerOf(identity: object): Owner {
  let owner = owners.get(identity);
  if (!owner) {
    owner = new Owner(identity);
    owners.set(identity, owner);
  }
  return owner;
}

/** The owners that may know of a class's members, whichever decorator mode it was written in. */
export function ownersOf(type: unknown): Owner[] {
  if (typeof type !== 'function') return [];
  const original = unwrap(type);
  const metadata = Object.getOwnPropertyDescriptor(original, Symbol.metadata)?.value;
  return [original, metadata].flatMap((identity) => owners.get(identity) ?? []);
}

export function memberName(key: string | symbol, kind: TargetKind): string {
  const name = typeof key === 'symbol' ? `[${key.description ?? 'symbol'}]` : String(key);
  return kind === 'setter' ? `${name} (set)` : name;
}
