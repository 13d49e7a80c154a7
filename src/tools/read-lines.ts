import { StringDecoder } from 'node:string_decoder';
import { readChunks } from './read-chunks';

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
