// The format is laid out in docs/commands.md, and written by native/library/recording/trace.cc.
import { readFrame, type RecordedFrame } from './name-frames';
import { RecordReader } from './record-reader';

/** A line of source where the program included the header, and otherwise a frame. */
export interface TraceLocation extends RecordedFrame {
  file: string;
  line: number;
}

export interface TraceEvent {
  kind: 'alloc' | 'realloc' | 'free';
  index: number;
  address: number;
  /** The block's size after the event, or before a free. */
  size: number;
  /** Its size before a resize, and otherwise 0. */
  oldSize: number;
  thread: number;
  location: TraceLocation;
}

const KINDS = new Map<string, TraceEvent['kind']>([
  ['A', 'alloc'],
  ['R', 'realloc'],
  ['F', 'free'],
]);

export function* readTrace(path: string): Generator<TraceEvent> {
  const reader = new RecordReader(path, { name: 'trace', magic: 'MPATTRAC', version: 1 });
  const locations: TraceLocation[] = [];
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
        location: locations[reader.indexInto(locations)] as TraceLocation,
      };
    } else if (tag === 'P') {
      locations.push({ ...readFrame(reader), file: reader.text(), line: reader.number() });
    } else {
      throw reader.damaged('a record is of no known kind');
    }
  }
}
