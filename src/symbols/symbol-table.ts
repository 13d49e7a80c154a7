import { readString, readWord, withElfFile, type ElfFile, type Section } from './elf-file';

const SHT_SYMTAB = 2;
const SHT_DYNSYM = 11;
const STT_OBJECT = 1;
const STT_FUNC = 2;
const STT_GNU_IFUNC = 10;
const SYMBOL_SIZE = 24;
const LONGEST_NAME = 16_384;

export interface ElfSymbol {
  /** Mangled. */
  name: string;
  start: number;
}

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
function better(known: ElfSymbol | undefined, other: ElfSymbol): ElfSymbol {
  return known === undefined || other.name.length < known.name.length ? other : known;
}

function searchTable(elf: ElfFile, table: Section, ascending: number[], types: number[]): Map<number, ElfSymbol> {
  const found = new Map<number, ElfSymbol>();
  const strings = elf.sections[table.link];
  if (!strings) return found;
  const symbols = elf.read(table);
  for (let at = 0; at + SYMBOL_SIZE <= symbols.length; at += SYMBOL_SIZE) {
    if (!types.includes((symbols[at + 4] as number) & 0xf)) continue;
    const start = readWord(symbols, at + 8);
    const end = start + readWord(symbols, at + 16);
    for (let index = firstAtOrAbove(ascending, start); (ascending[index] ?? Infinity) < end; index++) {
      const offset = ascending[index] as number;
      const name = readString(elf.read(strings, symbols.readUInt32LE(at), LONGEST_NAME), 0, LONGEST_NAME).replace(
        /@.*/s,
        '',
      );
      if (name) found.set(offset, better(found.get(offset), { name, start }));
    }
  }
  return found;
}

function search(path: string, offsets: number[], types: number[]): Map<number, ElfSymbol> {
  const ascending = offsets.toSorted((a, b) => a - b);
  const found = withElfFile(path, (elf) => {
    const table =
      elf.sections.find(({ type }) => type === SHT_SYMTAB) ?? elf.sections.find(({ type }) => type === SHT_DYNSYM);
    return table && searchTable(elf, table, ascending, types);
  });
  return found ?? new Map();
}

/**
 * The mangled name of the function that contains each offset. In a stripped binary the nearest exported symbol is
 * usually some other function, so an offset that no symbol covers gets no name.
 */
export function findSymbols(path: string, offsets: number[]): Map<number, string> {
  return new Map([...search(path, offsets, [STT_FUNC, STT_GNU_IFUNC])].map(([offset, { name }]) => [offset, name]));
}

/** The static variable that contains the offset. */
export function findVariable(path: string, offset: number): ElfSymbol | undefined {
  return search(path, [offset], [STT_OBJECT]).get(offset);
}
