import { dirname, isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isInside } from '../messages/words';

/** A linked copy of this package lies outside any `node_modules`. */
export const OUR_CODE = dirname(__dirname);

/** An ES module goes by its URL. */
export const toPath = (script: string): string => (script.startsWith('file:///') ? fileURLToPath(script) : script);

/** A project that itself lies in a `node_modules` is the user's. */
export function isUsersFile(file: string, rootDir: string): boolean {
  return isAbsolute(file) && !isInside(OUR_CODE, file) && !relative(rootDir, file).split(sep).includes('node_modules');
}
