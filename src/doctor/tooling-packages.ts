import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { PACKAGE_ROOT } from '../install/layout';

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
export function toolingPackages(rootDirs: string[]): Set<string> {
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
