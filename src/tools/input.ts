import { closeSync, openSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { getSystemErrorMap } from 'node:util';

/** A fault in a file that the user named. A command prints its message, without a stack. */
export class InputError extends Error {}

/** A fault in the arguments. */
export class UsageError extends InputError {}

const CHUNK_BYTES = 1 << 16;
const STANDARD_INPUT = '-';

/** Yields a file piece by piece. Each piece is overwritten by the next. */
export function* readChunks(path: string): Generator<Buffer, undefined> {
  let descriptor = 0;
  try {
    if (path !== STANDARD_INPUT) descriptor = openSync(path, 'r');
    const chunk = Buffer.alloc(CHUNK_BYTES);
    for (let filled; (filled = readSync(descriptor, chunk)) > 0;) yield chunk.subarray(0, filled);
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new InputError(`cannot read ${path}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  } finally {
    if (descriptor !== 0) closeSync(descriptor);
  }
}

/** Far above any that the core writes. A longer one is refused before its end, which may never come. */
const LONGEST_LINE = 1 << 20;

/** Yields each line that has an end, without it. `kind` is what the file should be, such as `an mpatrol log`. */
export function* readLines(path: string, kind: string): Generator<string> {
  const decoder = new StringDecoder();
  let unfinished = '';
  let number = 1;
  const checked = (line: string): string => {
    if (line.length <= LONGEST_LINE) return line;
    if (number === 1) throw new InputError(`${path} is not ${kind}`);
    throw new InputError(`${path} is damaged at line ${number}: it is longer than ${LONGEST_LINE} characters`);
  };
  for (const chunk of readChunks(path)) {
    const lines = (unfinished + decoder.write(chunk)).split(/\r?\n/);
    const last = lines.pop() ?? '';
    for (const line of lines) {
      yield checked(line);
      number++;
    }
    unfinished = checked(last);
  }
}
