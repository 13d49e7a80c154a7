import { basename, dirname, join } from 'node:path';
import { readString, withElfFile, type ElfFile } from './elf-file';

const SYSTEM_DEBUG_FOLDER = '/usr/lib/debug';
const NOTE_NAME_END = 16;

function buildIdOf(elf: ElfFile): string | undefined {
  const note = elf.section('.note.gnu.build-id');
  return (note && elf.read(note, NOTE_NAME_END, 64).toString('hex')) || undefined;
}

function debugLinkOf(elf: ElfFile): string | undefined {
  const link = elf.section('.gnu_debuglink');
  return link && basename(readString(elf.read(link, 0, 4096), 0));
}

function hasLines(elf: ElfFile): boolean {
  return elf.sections.some(({ name }) => name === '.debug_line' || name === '.zdebug_line');
}

function candidatesFor(module: string, elf: ElfFile): string[] {
  const folder = dirname(module);
  const roots = [...(process.env.MPATROL_DEBUG_DIRS?.split(':').filter(Boolean) ?? []), SYSTEM_DEBUG_FOLDER];
  const id = buildIdOf(elf);
  const link = debugLinkOf(elf);
  const byId = id ? roots.map((root) => join(root, '.build-id', id.slice(0, 2), `${id.slice(2)}.debug`)) : [];
  const linkFolders = [folder, join(folder, '.debug'), ...roots.flatMap((root) => [join(root, folder), root])];
  return [...byId, ...(link ? linkFolders.map((linkFolder) => join(linkFolder, link)) : [])];
}

/** The file that holds a binary's line tables: itself, or a separate one from the same build. */
export function findDebugFile(module: string): string | undefined {
  return withElfFile(module, (elf) => {
    if (hasLines(elf)) return module;
    const id = buildIdOf(elf);
    return candidatesFor(module, elf).find((candidate) =>
      withElfFile(candidate, (debug) => hasLines(debug) && buildIdOf(debug) === id),
    );
  });
}
