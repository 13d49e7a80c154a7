import { readString, readWord, withElfFile, type ElfFile, type Section } from './elf-file';

const SHT_SYMTAB = 2;
const SHT_DYNSYM = 11;
const STT_FUNC = 2;
const STT_GNU_IFUNC = 10;
const SYMBOL_SIZE = 24;
const LONGEST_NAME = 16_384;

function firstAtOrAbove(ascending: number[], value: number): number {
  let low = 0;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((ascending[middle] as number) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Of two aliases, such as `__libc_malloc` and `malloc`, the shorter is the one that people know. */
function better(known: string | undefined, name: string): string {
  return known === undefined || name.length < known.length ? name : known;
}

function searchTable(elf: ElfFile, table: Section, ascending: number[], names: Map<number, string>): void {
  const strings = elf.sections[table.link];
  if (!strings) return;
  const symbols = elf.read(table);
  for (let at = 0; at + SYMBOL_SIZE <= symbols.length; at += SYMBOL_SIZE) {
    const type = (symbols[at + 4] as number) & 0xf;
    if (type !== STT_FUNC && type !== STT_GNU_IFUNC) continue;
    const start = readWord(symbols, at + 8);
    const end = start + readWord(symbols, at + 16);
    for (let index = firstAtOrAbove(ascending, start); (ascending[index] ?? Infinity) < end; index++) {
      const offset = ascending[index] as number;
      const name = readString(elf.read(strings, symbols.readUInt32LE(at), LONGEST_NAME), 0, LONGEST_NAME).replace(
        /@.*/s,
        '',
      );
      if (name) names.set(offset, better(names.get(offset), name));
    }
  }
}

/**
 * The mangled name of the function that contains each offset. In a stripped binary the nearest exported symbol is
 * usually some other function, so an offset that no symbol covers gets no name.
 */
export function findSymbols(path: string, offsets: number[]): Map<number, string> {
  const names = new Map<number, string>();
  const ascending = offsets.toSorted((a, b) => a - b);
  withElfFile(path, (elf) => {
    const table =
      elf.sections.find(({ type }) => type === SHT_SYMTAB) ?? elf.sections.find(({ type }) => type === SHT_DYNSYM);
    if (table) searchTable(elf, table, ascending, names);
  });
  return names;
}
