import { binaryPlace } from '../messages/frames';
import { displayPath, oneLine } from '../messages/words';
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

/** Each frame's function, followed by its line or its offset where `withPlaces` asks for that. */
export function nameFrames(frames: RecordedFrame[], withPlaces: boolean): string[] {
  const readable = demangleNames(frames.map(({ name }) => name));
  const described = withPlaces ? symbolize(frames.map((frame) => [{ ...frame, owner: 'unknown' }])) : [];
  return frames.map((frame, index) => {
    const name = readable.get(frame.name);
    const inBinary = binaryPlace({ ...frame, owner: 'unknown' });
    if (!name || !withPlaces) return oneLine(name || inBinary);
    // Another function at that offset means that the binary has been rebuilt.
    const now = described[index]?.at(-1);
    const inSource = now?.file && now.function === name && `${displayPath(now.file, process.cwd())}:${now.line}`;
    return oneLine(`${name} (${inSource || inBinary})`);
  });
}
