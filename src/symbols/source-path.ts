import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, normalize } from 'node:path';

/** The folders from the binary's own up to that of its package. */
function foldersAbove(module: string): string[] {
  const folders = [];
  for (let folder = dirname(module); folder !== dirname(folder); folder = dirname(folder)) {
    folders.push(folder);
    if (existsSync(join(folder, 'package.json'))) break;
  }
  return folders;
}

/**
 * Finds on this machine the source file that a binary's debug information names. node-gyp compiles in `build/` and
 * names sources `../src/x.cc`, so what follows the dots is relative to the package, wherever that was built.
 */
export function resolveSourcePath(recorded: string, module: string): string {
  const path = normalize(recorded);
  if (isAbsolute(path) && existsSync(path)) return path;
  const inPackage = isAbsolute(path) ? /\/build\/\.\.\/(.+)/.exec(recorded)?.[1] : path.replace(/^(\.\.\/)+/, '');
  if (inPackage === undefined) return path;
  return (
    foldersAbove(module)
      .map((folder) => join(folder, inPackage))
      .find((candidate) => existsSync(candidate)) ?? path
  );
}
