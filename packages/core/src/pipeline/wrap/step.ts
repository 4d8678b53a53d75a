import type { Layer, Observer } from '../../contract/types.js';

/** One decorator's part in a pipeline. */
export interface Step<Part = Layer | Observer> {
  readonly decorator: string;
  readonly part: Part;
  readonly name: string | undefined;
  readonly span: boolean;
  readonly streams: boolean | undefined;
  /** Whether the layer applies to each subscription of a cold Observable. */
  readonly perSubscription: boolean;
  readonly exposed: unknown;
}

export function isLayer(step: Step): step is Step<Layer> {
  return typeof step.part === 'function';
}

export function isObserver(step: Step): step is Step<Observer> {
  return !isLayer(step);
}
