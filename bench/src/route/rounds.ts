import { randomInt } from 'node:crypto';
import { SIDES, type SideName } from './sides.js';
import { type RunningSide, type Sample, startSide } from './start-side.js';

/** Short, so that a slow spell of the machine hits all sides alike. */
export const REQUESTS_PER_TURN = 250;
/** Many, so that the one flush at the end is a small part of a round. */
const TURNS_PER_ROUND = 20;
export const REQUESTS_PER_ROUND = REQUESTS_PER_TURN * TURNS_PER_ROUND;
/** The compiler threads are busy for the first three. */
export const WARM_UP_ROUNDS = 4;

export type Round = Record<SideName, Sample>;

function shuffled<T>(items: readonly T[]): T[] {
  const result: T[] = [];
  for (const item of items) result.splice(randomInt(result.length + 1), 0, item);
  return result;
}

async function runRound(sides: readonly RunningSide[]): Promise<Round> {
  for (let turn = 0; turn < TURNS_PER_ROUND; turn++) {
    for (const side of shuffled(sides)) await side.send(REQUESTS_PER_TURN);
  }
  for (const side of shuffled(sides)) await side.flush();
  const round: Partial<Round> = {};
  for (const side of sides) round[side.name] = await side.sample();
  return round as Round;
}

/** Starts every side on one framework, and returns the rounds that follow the warm-up. */
export async function runRounds(framework: string, count: number): Promise<Round[]> {
  const names = Object.keys(SIDES) as SideName[];
  const sides = await Promise.all(names.map((name) => startSide(framework, name)));
  // Profiles and V8's traces are labelled only by process id.
  if (process.execArgv.length > 0) {
    console.error(`${framework}: ${sides.map(({ name, pid }) => `${name} ${pid}`).join(', ')}`);
  }
  try {
    const rounds: Round[] = [];
    while (rounds.length < WARM_UP_ROUNDS + count) rounds.push(await runRound(sides));
    return rounds.slice(WARM_UP_ROUNDS);
  } finally {
    await Promise.all(sides.map((side) => side.stop()));
  }
}
