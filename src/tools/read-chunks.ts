import { closeSync, openSync, readSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { InputError } from './input-error';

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
