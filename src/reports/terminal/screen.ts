import chalk from 'chalk';
import { oneLine } from '../../messages/words';

/** The terminal that a summary is written for. */
export interface Screen {
  columns: number;
  paint: chalk.Chalk;
}

const NARROWEST = 20;

/** Wrapping is quadratic in the length of a line, so a longer one is left to the terminal. */
const LONGEST_WRAPPED = 2000;

/** A log has no width, and is easier to search when nothing in it is cut or wrapped. */
export function currentScreen(): Screen {
  const columns = (process.stderr.isTTY ? process.stderr.columns : 0) || Number(process.env.COLUMNS) || Infinity;
  return {
    columns: Math.max(NARROWEST, columns),
    paint: process.env.NO_COLOR ? new chalk.Instance({ level: 0 }) : chalk.stderr,
  };
}

// These two are loaded only where there is a window to fit.
/* eslint-disable @typescript-eslint/no-require-imports */
const widthOf = (text: string): number => (require('string-width') as typeof import('string-width'))(text);
const wrapAt = (text: string, columns: number): string =>
  (require('wrap-ansi') as typeof import('wrap-ansi'))(text, columns, { hard: true });
/* eslint-enable @typescript-eslint/no-require-imports */

/** Keeps the end of a text, where a test's own title is. */
export function fit(text: string, columns: number): string {
  if (columns === Infinity || widthOf(text) <= columns) return text;
  const kept = [...text].slice(-columns);
  while (kept.length > 0 && widthOf(kept.join('')) >= columns) kept.shift();
  return `…${kept.join('')}`;
}

/** Lays out a text after `lead`, with its further lines indented as far. */
export function wrap(lead: string, text: string, { columns }: Screen, style = (line: string) => line): string[] {
  const lines = text
    .split('\n')
    .map(oneLine)
    .flatMap((line) =>
      columns === Infinity || line.length > LONGEST_WRAPPED ? line : wrapAt(line, columns - lead.length).split('\n'),
    );
  return lines.map((line, index) => style((index === 0 ? lead : ' '.repeat(lead.length)) + line));
}

/** A CI runner obeys a line that begins with `::` or holds `##[`, and a title can put either there. */
export function escapeCiCommands(text: string): string {
  return text.replace(/^([^\S\n]*)::/gm, '$1\\::').replace(/##(?=(?:vso)?\[)/g, '##\\');
}
