import { isRustLibraryFile } from '../messages/libraries';
import type { Frame } from '../records/finding';
import { withElfFile } from './elf-file';
import { demangleRust } from './rust-names';

const inspected = new Map<string, boolean>();

/** Stripping leaves the source paths that a panic prints. */
function holdsRust(path: string): boolean {
  if (!inspected.has(path)) {
    const found = withElfFile(path, (elf) => {
      const holds = (name: string, text: string): boolean => {
        const section = elf.section(name);
        return section !== undefined && elf.read(section).includes(text);
      };
      return holds('.comment', 'rustc version') || holds('.rodata', 'library/core/src/');
    });
    inspected.set(path, found ?? false);
  }
  return inspected.get(path) as boolean;
}

const looking = (isStandard: boolean): Frame['rust'] => (isStandard ? { looksStandard: true } : {});

/** `name` is mangled. Line tables alone give an inlined function a bare name, so that only its file tells whose it is. */
export function markRust(module: string, name = '', file?: string): Pick<Frame, 'rust'> {
  const demangled = demangleRust(name);
  if (demangled) return { rust: { symbol: name, ...looking(demangled.isStandard) } };
  if (file) return file.endsWith('.rs') ? { rust: looking(isRustLibraryFile(file)) } : {};
  // Many a C library has some Rust in it, where an addon that has any is mostly Rust.
  return !name.startsWith('_Z') && module.endsWith('.node') && holdsRust(module) ? { rust: {} } : {};
}
