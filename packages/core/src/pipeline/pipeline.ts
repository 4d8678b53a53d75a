import type { Layer, Observer, TargetKind } from '../contract.js';
import { compile, type Plan } from './plan.js';

/** One decorator's part in a pipeline. */
export interface Step {
  readonly decorator: string;
  readonly part: Layer | Observer;
  readonly name: string | undefined;
  readonly span: boolean;
  readonly exposed: unknown;
}

/** Where a function sits: on its own, or as a member of a class. */
export interface Place {
  readonly kind: TargetKind;
  name(): string;
  /** Tries to learn the class from a receiver, and tells whether the name is now final. */
  settled(self: unknown): boolean;
  /** Our decorators here so far, outermost first, also those below another library's. */
  readonly decorators: string[];
  /** Whether any of them saw an `async` function. */
  isAsync: boolean;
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
    return this.#plan ?? this.#compile(self);
  }

  #compile(self: unknown): Plan {
    const given = this.steps.find((step) => step.name !== undefined)?.name;
    if (given !== undefined || this.place.settled(self)) {
      this.#plan = compile(this, given ?? this.place.name());
      return this.#plan;
    }
    this.#unnamedPlan ??= compile(this, this.place.name());
    return this.#unnamedPlan;
  }
}
