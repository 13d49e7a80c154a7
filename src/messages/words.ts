import { isAbsolute, relative } from 'node:path';
import { inspect, stripVTControlCharacters } from 'node:util';

/** `1 byte`, `1010 bytes`: plain digits, so that a search for the size finds it. */
export function count(amount: number, unit: string, plural = `${unit}s`): string {
  return `${amount} ${amount === 1 ? unit : plural}`;
}

/** Spells out control characters, so that a title, path or symbol can neither start a line nor steer a terminal. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Cuts the middle out of a text, whose two ends say the most. */
export function clip(text: string, longest: number): string {
  const characters = [...text];
  if (characters.length <= longest) return text;
  const head = Math.ceil((longest - 1) / 2);
  return `${characters.slice(0, head).join('')}…${characters.slice(characters.length - (longest - 1 - head)).join('')}`;
}

export function isInside(folder: string, path: string): boolean {
  return isAbsolute(path) && !/^\.\.(?:[/\\]|$)/.test(relative(folder, path));
}

/** Relative inside the project, and whole outside it. */
export function displayPath(path: string, rootDir: string): string {
  return isInside(rootDir, path) ? relative(rootDir, path) : path;
}

export function indent(lines: string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

/** Joins the paragraphs that are not empty, with a blank line between them. */
export function paragraphs(...parts: string[][]): string[] {
  return parts.filter((part) => part.length > 0).flatMap((part, index) => (index === 0 ? part : ['', ...part]));
}

/** `a, b, c and 4 more` */
export function listSome(items: string[], most: number): string {
  return items.slice(0, most).join(', ') + (items.length > most ? ` and ${items.length - most} more` : '');
}

/** `a, b and c` */
export function listAll(items: string[]): string {
  return [items.slice(0, -1).join(', '), items.at(-1)].filter(Boolean).join(' and ');
}

/** A line that a shell reads back as these words. */
export function joinWords(words: string[]): string {
  return words.map((word) => (/^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(' ');
}

/** The message of whatever was thrown. */
export function textOf(error: unknown): string {
  const { message } = Object(error) as { message?: unknown };
  return stripVTControlCharacters(typeof message === 'string' ? message : inspect(error));
}
