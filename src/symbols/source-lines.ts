import { statSync } from 'node:fs';
import { runTool } from './run-tool';

export interface SourceLine {
  /** Mangled. */
  name?: string;
  file?: string;
  line?: number;
}

/** Both print each address, then a name and a place for each inlined function, innermost first. */
const ADDR2LINE = { command: 'addr2line', args: ['-a', '-f', '-i', '-e'] };
const LLVM = { command: 'llvm-symbolizer', args: ['--output-style=GNU', '-a', '-f', '-i', '--no-demangle', '-e'] };

/** addr2line starts sooner, but reads much more of a binary's debug information than llvm-symbolizer does. */
const LARGE_BINARY = 3 * 2 ** 20;

function parseLine(name: string, place: string): SourceLine {
  const [, file, line] = /^(.+):([1-9]\d*)(?: \(discriminator \d+\))?$/.exec(place) ?? [];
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

/** The source lines of each offset that has any, innermost inlined function first. */
export function findSourceLines(debugFile: string, offsets: number[]): Map<number, SourceLine[]> {
  const addresses = offsets.map((offset) => `0x${offset.toString(16)}`);
  const large = (statSync(debugFile, { throwIfNoEntry: false })?.size ?? 0) > LARGE_BINARY;
  for (const { command, args } of large ? [LLVM, ADDR2LINE] : [ADDR2LINE, LLVM]) {
    const found = parseOutput(runTool(command, [...args, debugFile], addresses) ?? []);
    if (found.size > 0) return found;
  }
  return new Map();
}
