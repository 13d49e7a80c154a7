import path from 'node:path';
import { existsSync, readdirSync, readFileSync, realpathSync, type Dirent } from 'node:fs';
import { createRequire } from 'node:module';
import { PACKAGE_ROOT } from '../install/layout';

/** node-gyp leaves a second copy of each addon in obj.target. */
const SKIPPED = new Set(['.git', '.cache', 'obj.target']);

type Manifest = Partial<Record<'dependencies' | 'optionalDependencies' | 'devDependencies', object>>;

function readManifest(folder: string): Manifest {
  try {
    return (JSON.parse(readFileSync(path.join(folder, 'package.json'), 'utf8')) as Manifest | null) ?? {};
  } catch {
    return {};
  }
}

/** The folders of those of `names` that are installed. A package's `exports` may hide its manifest from `resolve`. */
function locate(names: string[], from: string): string[] {
  const lookup = createRequire(path.join(from, 'package.json')).resolve;
  return names.flatMap((name) => {
    const folder = lookup.paths(name)?.find((modules) => existsSync(path.join(modules, name)));
    return folder === undefined ? [] : realpathSync(path.join(folder, name));
  });
}

/** The folders of the packages that Jest and this package bring along, but for those that a project asks for itself. */
function toolingPackages(rootDirs: string[]): Set<string> {
  const asked = rootDirs.flatMap((rootDir) => {
    const { dependencies, optionalDependencies, devDependencies } = readManifest(rootDir);
    return locate(Object.keys({ ...dependencies, ...optionalDependencies, ...devDependencies }), rootDir);
  });
  const tooling = new Set([PACKAGE_ROOT, ...rootDirs.flatMap((rootDir) => locate(['jest'], rootDir))]);
  // A set's iterator also visits what is added on the way.
  for (const folder of tooling) {
    const { dependencies, optionalDependencies } = readManifest(folder);
    for (const found of locate(Object.keys({ ...dependencies, ...optionalDependencies }), folder)) {
      if (!asked.includes(found)) tooling.add(found);
    }
  }
  return tooling;
}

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
