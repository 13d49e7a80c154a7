// The format is laid out in docs/commands.md, and written by native/library/recording/profile.cc.
import { readFrame, type RecordedFrame } from './name-frames';
import { RecordReader } from './record-reader';

export const SIZE_CLASSES = 4;

// Both lie above what the core can write.
const MOST_FRAMES = 1 << 24;
const DEEPEST_STACK = 1 << 10;

export interface Tally {
  blocks: number;
  bytes: number;
  freedBlocks: number;
  freedBytes: number;
}

export type ProfileRecord =
  | { kind: 'bounds'; bounds: number[] }
  | { kind: 'bin'; from: number; to: number; tally: Tally }
  | { kind: 'frames'; frames: RecordedFrame[] }
  | { kind: 'site'; bySize: Tally[]; stack: number[] };

function readTally(reader: RecordReader): Tally {
  const tally = {
    blocks: reader.number(),
    bytes: reader.number(),
    freedBlocks: reader.number(),
    freedBytes: reader.number(),
  };
  if (tally.freedBlocks > tally.blocks || tally.freedBytes > tally.bytes) {
    throw reader.damaged('more is freed than was allocated');
  }
  return tally;
}

export function* readProfile(path: string): Generator<ProfileRecord> {
  const reader = new RecordReader(path, { name: 'profile', magic: 'MPATPROF', version: 1 });
  let frames: RecordedFrame[] = [];
  for (const tag of reader.tags()) {
    switch (tag) {
      case 'L':
        yield { kind: 'bounds', bounds: Array.from({ length: SIZE_CLASSES - 1 }, () => reader.number()) };
        break;
      case 'B':
        yield { kind: 'bin', from: reader.number(), to: reader.number(), tally: readTally(reader) };
        break;
      case 'F':
        frames = reader.list(MOST_FRAMES, () => readFrame(reader));
        yield { kind: 'frames', frames };
        break;
      case 'S': {
        const bySize = Array.from({ length: SIZE_CLASSES }, () => readTally(reader));
        yield { kind: 'site', bySize, stack: reader.list(DEEPEST_STACK, () => reader.indexInto(frames)) };
        break;
      }
      default:
        throw reader.damaged('a record is of no known kind');
    }
  }
}
