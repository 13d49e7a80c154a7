import { sectionHolds, withElfFile, type ElfFile } from './elf-file';

/** Text of each allocator's own messages and settings, which stripping leaves in place. */
const SIGNATURES: [allocator: string, text: string][] = [
  ['mimalloc', 'mimalloc: '],
  ['jemalloc', '<jemalloc>: '],
  ['tcmalloc', 'TCMALLOC_'],
  ['snmalloc', 'initialise snmalloc'],
  ['rpmalloc', 'rpmalloc-'],
  ['PartitionAlloc', 'partition_alloc/'],
];

/** Each of them gives pages back with this call, so most addons are ruled out without reading their data. */
function importsMadvise(elf: ElfFile): boolean {
  return sectionHolds(elf, '.dynstr', 'madvise\0');
}

/** The name of an allocator that is built into the addon, whose blocks never reach the core. */
export function findOwnAllocator(path: string): string | undefined {
  return withElfFile(path, (elf) => {
    const constants = elf.section('.rodata');
    if (!constants || !importsMadvise(elf)) return undefined;
    const bytes = elf.read(constants);
    return SIGNATURES.find(([, text]) => bytes.includes(text))?.[0];
  });
}
