import { isRustLibraryFile } from '../messages/libraries';
import type { Frame } from '../records/finding';
import { sectionHolds, testOfBinaries } from './elf-file';
import { demangleRust } from './rust-names';

/** Stripping leaves the source paths that a panic prints. */
const holdsRust = testOfBinaries(
  (elf) => sectionHolds(elf, '.comment', 'rustc version') || sectionHolds(elf, '.rodata', 'library/core/src/'),
);

const looking = (isStandard: boolean): Frame['rust'] => (isStandard ? { looksStandard: true } : {});

/** `name` is mangled. Line tables alone give an inlined function a bare name, so that only its file tells whose it is. */
export function markRust(module: string, name = '', file?: string): Pick<Frame, 'rust'> {
  const demangled = demangleRust(name);
  if (demangled) return { rust: { symbol: name, ...looking(demangled.isStandard) } };
  if (file) return file.endsWith('.rs') ? { rust: looking(isRustLibraryFile(file)) } : {};
  // Many a C library has some Rust in it, where an addon that has any is mostly Rust.
  return !name.startsWith('_Z') && module.endsWith('.node') && holdsRust(module) ? { rust: {} } : {};
}
