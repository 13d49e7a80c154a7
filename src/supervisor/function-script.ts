// A module as a script that gives its function. Unlike a compiled function, a script can be run in many contexts, and
// V8 can store it with all that it has compiled since.
import vm from 'node:vm';

/** A script has no loader to import with. */
const DYNAMIC_IMPORT = /\bimport\s*\(/;

export const canBeScript = (source: string): boolean => !DYNAMIC_IMPORT.test(source) && !source.startsWith('#!');

export function functionScript(
  source: string,
  parameters: readonly string[],
  filename: string,
  cachedData?: Buffer,
): vm.Script {
  return new vm.Script(`(function (${parameters.join()}) {\n${source}\n})`, { filename, lineOffset: -1, cachedData });
}
