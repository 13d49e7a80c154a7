// What package.json files say, of a project and of what it has installed.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { decodeText } from './decode-text';

export interface Manifest {
  version?: string;
  bin?: string | Record<string, string>;
  scripts?: Record<string, unknown>;
  dependencies?: object;
  optionalDependencies?: object;
  devDependencies?: object;
  [key: string]: unknown;
}

/** Empty for a file that cannot be read. */
export function readText(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch {
    return '';
  }
}

export function readManifest(folder: string): Manifest {
  try {
    return (JSON.parse(readText(path.join(folder, 'package.json'))) as Manifest | null) ?? {};
  } catch {
    return {};
  }
}

export function askedFor({ dependencies, optionalDependencies, devDependencies }: Manifest): string[] {
  return Object.keys({ ...dependencies, ...optionalDependencies, ...devDependencies });
}

/** The folders of those of `names` that are installed. A package's `exports` may hide its manifest from `resolve`. */
export function locatePackages(names: string[], from: string): string[] {
  const lookup = createRequire(path.join(from, 'package.json')).resolve;
  return names.flatMap((name) => {
    const folder = lookup.paths(name)?.find((modules) => existsSync(path.join(modules, name)));
    return folder === undefined ? [] : realpathSync(path.join(folder, name));
  });
}

/** `folder` is missing where the package's `exports` hide its manifest. */
export function findPackage(name: string, from: string): { folder?: string } | undefined {
  try {
    return { folder: path.dirname(require.resolve(`${name}/package.json`, { paths: [from] })) };
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ERR_PACKAGE_PATH_NOT_EXPORTED' ? {} : undefined;
  }
}
