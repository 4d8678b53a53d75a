import type { TargetKind } from '../../contract/types.js';
import { compile, type Plan } from './plan.js';
import type { Step } from './step.js';

const NONE: readonly string[] = [];

/** The class that declares a member. */
export interface Declarer {
  readonly className: string;
  /** Tries to learn the class from a receiver, and tells whether its name is now final. */
  learnName(self: unknown): boolean;
}

/** Where a function sits: on its own, or as a member of a class. */
export class Place {
  /** The decorators that the member had before the first one on its class. */
  ownDecorators: readonly string[] | undefined;

  constructor(
    readonly kind: TargetKind,
    readonly member: string,
    readonly declarer?: Declarer,
    /** Our decorators here so far, outermost first, also those below another library's. */
    public decorators: readonly string[] = NONE,
    /** Whether any of them saw an `async` function. */
    public isAsync = false,
  ) {}

  name(): string {
    const className = this.declarer?.className;
    return className ? `${className}.${this.member}` : this.member;
  }

  /** Whether the name is final, with what the receiver tells. */
  settled(self: unknown): boolean {
    return this.declarer?.learnName(self) ?? true;
  }

  copy(): Place {
    return new Place(this.kind, this.member, this.declarer, this.decorators, this.isAsync);
  }
}

/** The decorators of one function, outermost first. Its steps never change. */
export class Pipeline {
  #plan: Plan | undefined;
  #unnamedPlan: Plan | undefined;

  constructor(
    readonly steps: readonly Step[],
    readonly place: Place,
    readonly isDeclaredAsync: boolean,
  ) {}

  /**
   * Compiled at the first call and not at decoration, when a standard decorator's class has no
   * name yet, and when the next decorator up would throw the work away.
   */
  planFor(self: unknown): Plan {
    return this.#plan ?? this.#firstPlan(self);
  }

  #firstPlan(self: unknown): Plan {
    const given = this.steps.find((step) => step.name !== undefined)?.name;
    if (given !== undefined || this.place.settled(self)) {
      this.#plan = this.#compile(given ?? this.place.name());
      return this.#plan;
    }
    this.#unnamedPlan ??= this.#compile(this.place.name());
    return this.#unnamedPlan;
  }

  #compile(name: string): Plan {
    return compile(this.steps, name, this.isDeclaredAsync, this.place.isAsync);
  }
}
