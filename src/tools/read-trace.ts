// The format is laid out in docs/commands.md, and written by native/library/recording/trace.cc.
import { RecordReader } from './record-reader';

export interface TraceEvent {
  kind: 'alloc' | 'realloc' | 'free';
  index: number;
  address: number;
  /** The block's size after the event, or before a free. */
  size: number;
  /** Its size before a resize, and otherwise 0. */
  oldSize: number;
  thread: number;
  /** `function (file:line)`, as far as it is known. */
  place: string;
}

const KINDS = new Map<string, TraceEvent['kind']>([
  ['A', 'alloc'],
  ['R', 'realloc'],
  ['F', 'free'],
]);

export function* readTrace(path: string): Generator<TraceEvent> {
  const reader = new RecordReader(path, { name: 'trace', magic: 'MPATTRAC', version: 1 });
  const places: string[] = [];
  for (const tag of reader.tags()) {
    const kind = KINDS.get(tag);
    if (kind) {
      yield {
        kind,
        index: reader.number(),
        address: reader.number(),
        size: reader.number(),
        oldSize: kind === 'realloc' ? reader.number() : 0,
        thread: reader.number(),
        place: places[reader.indexInto(places)] ?? '',
      };
    } else if (tag === 'P') {
      const [name, file, line] = [reader.text() || '-', reader.text(), reader.number()];
      places.push(file === '' ? name : `${name} (${file}:${line})`);
    } else {
      throw reader.damaged('a record is of no known kind');
    }
  }
}
