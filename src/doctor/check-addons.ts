import { count, displayPath } from '../messages/words';
import { findDebugFile } from '../symbols/debug-file';
import { withElfFile, type ElfFile } from '../symbols/elf-file';
import { findOwnAllocator } from '../symbols/own-allocator';
import type { Diagnosis } from './diagnosis';
import { findAddons } from './find-addons';

const ADD_LINES =
  'For your own addon, run "CFLAGS=-g CXXFLAGS=-g npx node-gyp rebuild" and do not strip it. ' +
  'Faults are caught either way.';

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

export function checkAddons(rootDirs: string[]): Diagnosis[] {
  const addons = findAddons(rootDirs)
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
      fix: "Build them with the system's allocator for tests.",
    },
  ];
  return groups.filter(({ details }) => details?.length);
}
