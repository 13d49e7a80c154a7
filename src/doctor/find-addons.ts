import { readdirSync, type Dirent } from 'node:fs';
import path from 'node:path';
import { toolingPackages } from './tooling-packages';

/** node-gyp leaves a second copy of each addon in obj.target. */
const SKIPPED = new Set(['.git', '.cache', 'obj.target']);

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** The folders in which Node looks for packages above a project, as in a workspace. */
function modulesAbove(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [] : [path.join(parent, 'node_modules'), ...modulesAbove(parent)];
}

/**
 * Every `.node` file of the projects and their packages, but for Jest's own, which are never checked.
 * No link is followed: pnpm's lead into what is searched.
 */
export function findAddons(rootDirs: string[]): string[] {
  const addons: string[] = [];
  const tooling = toolingPackages(rootDirs);
  // A set's iterator also visits what is added on the way.
  const folders = new Set([...rootDirs, ...rootDirs.flatMap(modulesAbove)]);
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      const file = path.join(folder, entry.name);
      if (entry.isDirectory() && !SKIPPED.has(entry.name) && !tooling.has(file)) folders.add(file);
      else if (entry.isFile() && entry.name.endsWith('.node')) addons.push(file);
    }
  }
  return addons.sort();
}
