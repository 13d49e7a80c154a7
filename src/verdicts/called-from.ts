import { dirname, isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { RawCaller } from '../core/raw';
import { isInside } from '../messages/words';
import type { CalledFrom } from '../records/finding';

/** A linked copy of this package lies outside any `node_modules`. */
const OUR_CODE = dirname(__dirname);

/** The innermost JavaScript frame that the user wrote. A project that itself lies in a `node_modules` is the user's. */
export function pickCalledFrom(caller: RawCaller, rootDir: string): CalledFrom | undefined {
  return caller
    .map((frame) => (frame.file.startsWith('file:///') ? { ...frame, file: fileURLToPath(frame.file) } : frame))
    .find(
      ({ file }) =>
        isAbsolute(file) && !isInside(OUR_CODE, file) && !relative(rootDir, file).split(sep).includes('node_modules'),
    );
}
