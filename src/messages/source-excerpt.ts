import { readFileSync, statSync } from 'node:fs';
import { codeFrameColumns } from '@babel/code-frame';

/** The lines around one line of a source file. */
export interface SourceExcerpt {
  file: string;
  line: number;
  firstLine: number;
  lines: string[];
}

const LINES_AROUND = 2;
const LONGEST_LINE = 160;
const LARGEST_FILE = 64 * 2 ** 20;

export function readLines(file: string): string[] {
  try {
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > LARGEST_FILE) return [];
    return readFileSync(file, 'utf8').trimEnd().split(/\r?\n/);
  } catch {
    return [];
  }
}

function printable(line: string): string {
  const text = line.replaceAll('\t', '    ').replace(/[\p{Cc}\ufeff\u2028\u2029]/gu, '');
  return text.length > LONGEST_LINE ? `${text.slice(0, LONGEST_LINE)}…` : text;
}

/** Gives `undefined` where the file is not on this machine, or has no such line. */
export function readExcerpt({ file, line }: { file: string; line: number }): SourceExcerpt | undefined {
  const all = readLines(file);
  if (line < 1 || line > all.length) return undefined;
  const firstLine = Math.max(1, line - LINES_AROUND);
  return { file, line, firstLine, lines: all.slice(firstLine - 1, line + LINES_AROUND).map(printable) };
}

export function formatExcerpt({ line, firstLine, lines }: SourceExcerpt): string[] {
  const source = '\n'.repeat(firstLine - 1) + lines.join('\n');
  return codeFrameColumns(source, { start: { line } }, { linesAbove: LINES_AROUND, linesBelow: LINES_AROUND }).split(
    '\n',
  );
}

export function excerptKey({ file, line }: { file: string; line: number }): string {
  return `${line}:${file}`;
}
