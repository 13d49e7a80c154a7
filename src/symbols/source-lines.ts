import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, normalize } from 'node:path';
import { readString, withElfFile, type ElfFile } from './elf-file';
import { findVersioned, pipeThrough } from './programs';

export interface SourceLine {
  /** Mangled. */
  name?: string;
  file?: string;
  line?: number;
  /** In place of `file`, for code that the optimizer has merged from several lines. */
  fileWithoutLine?: string;
}

/** Both print each address, then a name and a location for each inlined function, innermost first. */
const ARGUMENTS = ['-a', '-f', '-i', '-e'];
const LLVM_ARGUMENTS = ['--output-style=GNU', '--no-demangle', ...ARGUMENTS];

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

function parseLine(name: string, location: string): SourceLine {
  const [, file = '??', number] = /^(.+):(\d+|\?)(?: \(discriminator \d+\))?$/.exec(location) ?? [];
  const line = Number(number);
  return { ...(name !== '??' && { name }), ...(file !== '??' && (line ? { file, line } : { fileWithoutLine: file })) };
}

function parseOutput(output: string[]): Map<number, SourceLine[]> {
  const found = new Map<number, SourceLine[]>();
  let lines: SourceLine[] = [];
  for (let index = 0; index < output.length; index++) {
    const text = output[index] as string;
    if (/^0x[\da-f]+$/.test(text)) found.set(Number(text), (lines = []));
    else lines.push(parseLine(text, output[++index] ?? ''));
  }
  // Without a line, these tools name the nearest symbol, whether or not it contains the address.
  return new Map([...found].filter(([, chain]) => chain.some(({ file }) => file)));
}

/** addr2line comes second: up to binutils 2.40 it can name the wrong file for code from a header. */
export const symbolizers = (): [llvm: string, gnu: string] => [findVersioned('llvm-symbolizer'), 'addr2line'];

/** The source lines of each offset that has any, innermost inlined function first. */
export function findSourceLines(debugFile: string, offsets: number[]): Map<number, SourceLine[]> {
  const addresses = offsets.map((offset) => `0x${offset.toString(16)}`);
  const [llvm, gnu] = symbolizers();
  const output =
    pipeThrough(llvm, [...LLVM_ARGUMENTS, debugFile], addresses) ??
    pipeThrough(gnu, [...ARGUMENTS, debugFile], addresses);
  return parseOutput(output ?? []);
}

/** Where the variable that starts at the offset is declared. Before version 15, LLVM's tool does not tell. */
export function findDeclaration(debugFile: string, start: number): SourceLine {
  const address = `0x${start.toString(16)}`;
  const [llvm, gnu] = symbolizers();
  const fromLlvm = parseLine('??', pipeThrough(llvm, ['-e', debugFile], [`DATA ${address}`])?.[2] ?? '');
  return fromLlvm.file ? fromLlvm : parseLine('??', pipeThrough(gnu, ['-e', debugFile], [address])?.[0] ?? '');
}

/** The folders from the binary's own up to that of its package. */
function foldersAbove(module: string): string[] {
  const folders = [];
  for (let folder = dirname(module); folder !== dirname(folder); folder = dirname(folder)) {
    folders.push(folder);
    if (existsSync(join(folder, 'package.json'))) break;
  }
  return folders;
}

/**
 * Finds on this machine the source file that a binary's debug information names. node-gyp compiles in `build/` and
 * names sources `../src/x.cc`, so what follows the dots is relative to the package, wherever that was built.
 */
export function resolveSourcePath(recorded: string, module: string): string {
  const path = normalize(recorded);
  if (isAbsolute(path) && existsSync(path)) return path;
  const inPackage = isAbsolute(path) ? /\/build\/\.\.\/(.+)/.exec(recorded)?.[1] : path.replace(/^(\.\.\/)+/, '');
  if (inPackage === undefined) return path;
  return (
    foldersAbove(module)
      .map((folder) => join(folder, inPackage))
      .find((candidate) => existsSync(candidate)) ?? path
  );
}
