import { basename } from 'node:path';
import { binaryLocation, formatFrame } from '../messages/frames';
import { libraryOf } from '../messages/libraries';
import { shortFrameName } from '../messages/shorten-name';
import { oneLine } from '../messages/words';
import type { Frame } from '../records/finding';
import { demangleNames } from '../symbols/demangle-names';
import { markRust } from '../symbols/rust-frames';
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

const SYSTEM_LIBRARY = /^(?:libc|libstdc\+\+|libc\+\+|libgcc_s|libpthread|libdl|ld)[-.].*so/;

const SHARED_OBJECT = /\.(?:node|so(?:\.\d+)*)$/;
/** Some systems build Node as a library, with an executable that only starts it. */
const NODE_LIBRARY = /^libnode\.so/;

function binaryKindOf(module: string): NamedFrame['binary'] {
  const name = basename(module);
  if (SYSTEM_LIBRARY.test(name)) return 'system';
  return SHARED_OBJECT.test(name) && !NODE_LIBRARY.test(name) ? 'loaded' : 'program';
}

function describeFrames(recorded: RecordedFrame[], withLines: boolean): Frame[] {
  const readable = demangleNames(recorded.map(({ name }) => name));
  const frames = recorded.map<Frame>(({ name, module, offset }) => ({
    module,
    offset,
    owner: binaryKindOf(module) === 'system' ? 'system' : 'unknown',
    function: readable.get(name),
    ...markRust(module, name),
  }));
  if (!withLines) return frames;
  const current = symbolize(frames.map((frame) => [frame])).map((inlined) => inlined.at(-1));
  // Another function at that offset means that the binary has been rebuilt.
  return frames.map((frame, index) => (current[index]?.function === frame.function && current[index]) || frame);
}

export interface NamedFrame {
  /** Its function, followed by its line or its offset where locations were asked for. */
  name: string;
  /** Whether it is code of a library such as libc, the C++ library or node-addon-api, which allocates for its caller. */
  inLibrary: boolean;
  /** A `loaded` one is an addon, or a shared library that is not the system's. */
  binary: 'program' | 'loaded' | 'system';
}

export function nameFrames(recorded: RecordedFrame[], withLocations: boolean): NamedFrame[] {
  return describeFrames(recorded, withLocations).map((frame) => ({
    name: withLocations ? formatFrame(frame, process.cwd()) : oneLine(shortFrameName(frame) ?? binaryLocation(frame)),
    inLibrary: libraryOf(frame) !== undefined,
    binary: binaryKindOf(frame.module),
  }));
}
