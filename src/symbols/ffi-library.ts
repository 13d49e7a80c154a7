import { withElfFile } from './elf-file';

/** How libffi's name for a temporary file begins. A compiler may keep it in the code, eight bytes at a time. */
const SIGNATURE = '/ffiXXXX';

const inspected = new Map<string, boolean>();

/** Whether libffi is built into the binary, which its frames do not show once it is stripped. */
export function holdsLibffi(path: string): boolean {
  if (!inspected.has(path)) {
    const found = withElfFile(path, (elf) => {
      const holds = (name: string, text: string): boolean => {
        const section = elf.section(name);
        return section !== undefined && elf.read(section).includes(text);
      };
      return holds('.dynstr', 'dlopen\0') && (holds('.rodata', SIGNATURE) || holds('.text', SIGNATURE));
    });
    inspected.set(path, found ?? false);
  }
  return inspected.get(path) as boolean;
}
