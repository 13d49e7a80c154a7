import { sectionHolds, testOfBinaries } from './elf-file';

/** How libffi's name for a temporary file begins. A compiler may keep it in the code, eight bytes at a time. */
const SIGNATURE = '/ffiXXXX';

/** Whether libffi is built into the binary, which its frames do not show once it is stripped. */
export const holdsLibffi = testOfBinaries(
  (elf) =>
    sectionHolds(elf, '.dynstr', 'dlopen\0') && ['.rodata', '.text'].some((name) => sectionHolds(elf, name, SIGNATURE)),
);
