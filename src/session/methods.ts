// The JavaScript method behind a native stack that does not name it.
import { isTrampoline, libraryOf } from '../messages/libraries';
import { readLines } from '../messages/source-excerpt';
import type { CalledFrom, Frame } from '../records/finding';
import { holdsLibffi } from '../symbols/ffi-library';

/** One method of an FFI library serves every call, so only the line tells those apart. */
export function needsMethod(frames: Frame[]): boolean {
  const ofAddon = frames.filter(({ owner }) => owner === 'addon');
  const own = ofAddon.filter((frame) => !libraryOf(frame));
  if (ofAddon.length === 0 || (own[0]?.function && own.at(-1)?.function)) return false;
  return !ofAddon.some((frame) => isTrampoline(frame) || holdsLibffi(frame.module));
}

/** The source before and after a call's position, which V8 puts at the name that is called, or at `new`. */
export function readCall(position: CalledFrom): [before: string, after: string] {
  const line = readLines(position.file)[position.line - 1] ?? '';
  return [line.slice(0, position.column - 1), line.slice(position.column - 1)];
}

/** JavaScript's own methods that call what they are given, and leave no frame of their own. */
const CALLS_ANOTHER =
  /^(?:call|apply|construct|forEach|map|flatMap|filter|reduce(?:Right)?|some|every|find(?:Last)?(?:Index)?|sort|toSorted|from|groupBy|replace(?:All)?)$/;

/** For a function whose name is not known. A plain variable may hold any function, and names none. */
export function methodAt(position: CalledFrom): string | undefined {
  const [before, after] = readCall(position);
  if (!before.endsWith('.')) return /^new\s+(?:[\w$]+\.)*([\w$]+)\(/.exec(after)?.[1];
  const name = /^[\w$]+(?=\()/.exec(after)?.[0];
  return name && CALLS_ANOTHER.test(name) ? undefined : name;
}
