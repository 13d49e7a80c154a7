import { binaryLocation, formatFrame, libraryOf, shortFrameName } from '../messages/frames';
import { oneLine } from '../messages/words';
import type { Frame } from '../records/finding';
import { demangleNames } from '../symbols/demangle-names';
import { symbolize } from '../symbols/symbolize';
import type { RecordReader } from './record-reader';

export interface RecordedFrame {
  /** Perhaps mangled, and empty where the binary has no symbol for it. */
  name: string;
  module: string;
  offset: number;
}

export function readFrame(reader: RecordReader): RecordedFrame {
  return { name: reader.text(), module: reader.text(), offset: reader.number() };
}

const SYSTEM_LIBRARY = /\/(?:libc|libstdc\+\+|libc\+\+|libgcc_s|libpthread|libdl|ld)[-.][^/]*so[^/]*$/;

function describeFrames(recorded: RecordedFrame[], withLines: boolean): Frame[] {
  const readable = demangleNames(recorded.map(({ name }) => name));
  const frames = recorded.map<Frame>(({ name, module, offset }) => ({
    module,
    offset,
    owner: SYSTEM_LIBRARY.test(module) ? 'system' : 'unknown',
    function: readable.get(name),
  }));
  if (!withLines) return frames;
  const current = symbolize(frames.map((frame) => [frame])).map((inlined) => inlined.at(-1));
  // Another function at that offset means that the binary has been rebuilt.
  return frames.map((frame, index) => (current[index]?.function === frame.function && current[index]) || frame);
}

export interface NamedFrame {
  /** Its function, followed by its line or its offset where locations were asked for. */
  name: string;
  /** Whether it is code of a language's own library, which allocates for its caller. */
  inLibrary: boolean;
}

export function nameFrames(recorded: RecordedFrame[], withLocations: boolean): NamedFrame[] {
  return describeFrames(recorded, withLocations).map((frame) => ({
    name: withLocations ? formatFrame(frame, process.cwd()) : oneLine(shortFrameName(frame) ?? binaryLocation(frame)),
    inLibrary: libraryOf(frame) !== undefined,
  }));
}
