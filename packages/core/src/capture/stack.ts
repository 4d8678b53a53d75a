// A stack is a heading and frames. They are cut apart, so that a long message leaves the frames room.
import { type Copier, MAX_MESSAGE } from './captured-error.js';
import type { Clean } from './payloads/phrases.js';

const MAX_FRAMES = 4000;

const FRAME = '\n    at ';
const FRAMES = /((?:\n {4}at [^\n]*)+)/;
/** A path such as `auth.js:7:1` looks like a key and its value, yet only a URL can hold a secret. */
const PLAIN_FRAMES = /^(?:\n {4}at [^\n=]*)*$/;

interface Heading {
  /** The error's message, and what is shown of it. */
  readonly raw: string | undefined;
  readonly shown: string | undefined;
  /** Set for a client's error, whose stack may begin with an older message that holds a payload. */
  readonly type: string | undefined;
}

function copyFrames(frames: string, copier: Copier, clean: Clean): string {
  const part = frames.slice(0, MAX_FRAMES);
  if (PLAIN_FRAMES.test(part) && !part.includes('http')) return copier.cut(frames, MAX_FRAMES);
  // Some libraries append their causes' stacks. A rule may take all that follows its phrase, so
  // each message is cleaned by itself.
  return copier.text(frames, MAX_FRAMES, (text) =>
    text
      .split(FRAMES)
      .map((piece, i) => (i % 2 === 0 ? clean(piece) : piece))
      .join(''),
  );
}

export function copyStack(stack: string, heading: Heading, copier: Copier, clean: Clean): string {
  const { raw, shown = '', type } = heading;
  const quoted = raw ? stack.indexOf(`: ${raw}`) : -1;
  const quoteEnd = raw && quoted >= 0 ? quoted + 2 + raw.length : 0;
  const found = stack.indexOf(FRAME, quoteEnd);
  const framesAt = found < 0 ? stack.length : found;
  const frames = copyFrames(stack.slice(framesAt), copier, clean);
  // It is not current if the message has changed since the stack was taken.
  const isCurrent = quoted >= 0 && quoteEnd === framesAt;
  const name = isCurrent ? copier.text(stack.slice(0, quoted), MAX_MESSAGE, clean) : type;
  const head =
    name === undefined
      ? copier.text(stack.slice(0, framesAt), MAX_MESSAGE, clean)
      : `${name}: ${copier.cut(shown, Infinity)}`;
  return head + frames;
}
