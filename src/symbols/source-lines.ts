import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, normalize } from 'node:path';
import { findVersioned, runTool } from './run-tool';

export interface SourceLine {
  /** Mangled. */
  name?: string;
  file?: string;
  line?: number;
}

/** Both print each address, then a name and a location for each inlined function, innermost first. */
const ARGUMENTS = ['-a', '-f', '-i', '-e'];
const LLVM_ARGUMENTS = ['--output-style=GNU', '--no-demangle', ...ARGUMENTS];

function parseLine(name: string, location: string): SourceLine {
  const [, file, line] = /^(.+):([1-9]\d*)(?: \(discriminator \d+\))?$/.exec(location) ?? [];
  return { ...(name !== '??' && { name }), ...(file && file !== '??' && { file, line: Number(line) }) };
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
    runTool(llvm, [...LLVM_ARGUMENTS, debugFile], addresses) ?? runTool(gnu, [...ARGUMENTS, debugFile], addresses);
  return parseOutput(output ?? []);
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
