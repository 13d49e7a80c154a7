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

/** A longer line comes in pieces, so that a file with no line ends cannot fill the memory. */
const LONGEST_LINE = 1 << 20;

/** Yields each line that has an end, without it. */
export function* readLines(path: string): Generator<string> {
  const decoder = new StringDecoder();
  let unfinished = '';
  for (const chunk of readChunks(path)) {
    const lines = (unfinished + decoder.write(chunk)).split(/\r?\n/);
    unfinished = (lines.at(-1) ?? '').length > LONGEST_LINE ? '' : (lines.pop() ?? '');
    yield* lines;
  }
}
