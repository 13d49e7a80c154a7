import { readdirSync, type Dirent } from 'node:fs';
import path from 'node:path';
import { PACKAGE_ROOT } from '../install/layout';
import { CARGO_SETTINGS, DEBUG_FLAGS } from '../messages/advise-on-lines';
import { count, displayPath } from '../messages/words';
import { withElfFile, type ElfFile } from '../symbols/elf-file';
import { findOwnAllocator } from '../symbols/own-allocator';
import { findDebugFile } from '../symbols/source-lines';
import type { Diagnosis } from './diagnosis';
import { askedFor, locatePackages, readManifest } from '../install/manifest';

const ADD_LINES =
  `For your own addon, run "${DEBUG_FLAGS} npx node-gyp rebuild" and do not strip it. ` +
  `With Cargo, build it after "export ${CARGO_SETTINGS}". ` +
  'Faults are caught either way.';

/** node-gyp leaves a second copy of each addon in obj.target. */
const SKIPPED = new Set(['.git', '.cache', 'obj.target']);

/** The folders of the packages that the runners and this package bring along, but for those that a project asks for. */
function toolingPackages(rootDirs: string[], runners: string[]): Set<string> {
  const asked = rootDirs.flatMap((rootDir) => locatePackages(askedFor(readManifest(rootDir)), rootDir));
  const tooling = new Set([
    PACKAGE_ROOT,
    ...rootDirs.flatMap((rootDir) => locatePackages(['jest', ...runners], rootDir)),
  ]);
  // A set's iterator also visits what is added on the way.
  for (const folder of tooling) {
    const { dependencies, optionalDependencies } = readManifest(folder);
    for (const found of locatePackages(Object.keys({ ...dependencies, ...optionalDependencies }), folder)) {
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
 * Every `.node` file of the projects and their packages, but for those of Jest and of the packages `runners`, which are
 * never checked. No link is followed: pnpm's lead into what is searched.
 */
export function findAddons(rootDirs: string[], runners: string[] = []): string[] {
  const addons: string[] = [];
  const tooling = toolingPackages(rootDirs, runners);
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

/** Packages carry binaries for other processors and C libraries too. */
function loadsHere(elf: ElfFile): boolean {
  const names = elf.section('.dynstr');
  const isForeign = names !== undefined && /\0(libc\.musl-|libc\.so\0)/.test(elf.read(names).toString('latin1'));
  return !isForeign && elf.machine === withElfFile(process.execPath, ({ machine }) => machine);
}

function symbolsOf(addon: string): 'lines' | 'names' | 'none' {
  if (findDebugFile(addon) !== undefined) return 'lines';
  return withElfFile(addon, (elf) => elf.section('.symtab')) ? 'names' : 'none';
}

export function checkAddons(rootDirs: string[], runners: string[]): Diagnosis[] {
  const addons = findAddons(rootDirs, runners)
    .filter((file) => withElfFile(file, loadsHere))
    .map((file) => ({ name: displayPath(file, process.cwd()), symbols: symbolsOf(file), own: findOwnAllocator(file) }));
  if (addons.length === 0) {
    return [{ level: 'note', text: 'No addon was found.', fix: 'Build or install the addon that the tests load.' }];
  }
  const having = (wanted: string, what: string): { text: string; details: string[] } => {
    const details = addons.filter(({ symbols }) => symbols === wanted).map(({ name }) => name);
    return { text: `${count(details.length, 'addon')} ${what}:`, details };
  };
  const groups: Diagnosis[] = [
    { level: 'ok', ...having('lines', 'with source lines') },
    { level: 'note', ...having('names', 'with function names, but no source lines'), fix: ADD_LINES },
    { level: 'note', ...having('none', 'without symbols'), fix: ADD_LINES },
    {
      level: 'note',
      text: 'What these addons take from an allocator of their own is not checked:',
      details: addons.filter(({ own }) => own).map(({ name, own }) => `${name} (${own})`),
      fix: "Build them with the system's allocator for tests: in Rust, with no #[global_allocator].",
    },
  ];
  return groups.filter(({ details }) => details?.length);
}
