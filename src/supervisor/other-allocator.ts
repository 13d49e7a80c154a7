import { readFileSync } from 'node:fs';
import path from 'node:path';
import { readString, withElfFile, type ElfFile } from '../symbols/elf-file';

const SYMBOL_SIZE = 24;

function definesMalloc(elf: ElfFile): boolean {
  const [table, strings] = [elf.section('.dynsym'), elf.section('.dynstr')];
  if (!table || !strings) return false;
  const [symbols, names] = [elf.read(table), elf.read(strings)];
  for (let at = 0; at + SYMBOL_SIZE <= symbols.length; at += SYMBOL_SIZE) {
    const isDefined = symbols.readUInt16LE(at + 6) !== 0;
    if (isDefined && readString(names, symbols.readUInt32LE(at)) === 'malloc') return true;
  }
  return false;
}

/** A bare name was found by the loader's search, so the file is among those mapped into this process. */
function candidates(entry: string): string[] {
  if (entry.includes('/') && !entry.includes('$')) return [entry];
  const mapped = readFileSync('/proc/self/maps', 'utf8').match(/\/.*/g) ?? [];
  const stem = path.basename(entry).replace(/\.so[.\d]*$/, '');
  return [...new Set(mapped)].filter((file) => /^[-.]/.test(path.basename(file).replace(stem, '')));
}

/** The entry of `LD_PRELOAD` that replaces `malloc`. Two allocators in one process would free each other's blocks. */
export function findOtherAllocator(preload: string): string | undefined {
  const entries = preload.split(/[\s:]+/).filter((entry) => entry !== '' && !/(^|\/)libc\.so/.test(entry));
  return entries.find((entry) => candidates(entry).some((file) => withElfFile(file, definesMalloc)));
}
