import { clip, oneLine } from '../messages/words';
import { MISUSE_CODES, type MisuseCode } from '../records/codes';

export interface Suppression {
  type: 'leak' | MisuseCode;
  pattern: string;
  file: string;
  line: number;
  /** The line without its comment and stray spaces. */
  text: string;
}

export interface ParsedSuppressions {
  suppressions: Suppression[];
  /** One sentence for each bad line, led by `file:line`. */
  problems: string[];
}

const TYPES = ['leak', ...MISUSE_CODES] as const;

/** A `#` inside a word is part of the pattern, as in `{lambda()#1}`. */
const COMMENT = /(?:^|\s)#.*/s;

function parseLine(text: string): Pick<Suppression, 'type' | 'pattern'> | string {
  const colon = text.indexOf(':');
  if (colon < 0) return 'it has no colon. Write leak:pattern, or CODE:pattern for misuse';
  const name = text.slice(0, colon).trim().toLowerCase();
  const type = TYPES.find((candidate) => candidate.toLowerCase() === name);
  if (!type) return `it must start with one of ${TYPES.join(', ')}`;
  const pattern = text.slice(colon + 1).trim();
  return /^\^?\$?$/.test(pattern) ? 'its pattern is empty' : { type, pattern };
}

export function parseSuppressions(content: string, file: string): ParsedSuppressions {
  const parsed: ParsedSuppressions = { suppressions: [], problems: [] };
  content.split(/\r\n?|\n/).forEach((written, index) => {
    const text = written.replace(COMMENT, '').trim();
    if (text === '') return;
    const line = index + 1;
    const rule = parseLine(text);
    if (typeof rule !== 'string') parsed.suppressions.push({ ...rule, file, line, text });
    else parsed.problems.push(`${file}:${line}: "${oneLine(clip(text, 80))}" is not a suppression: ${rule}.`);
  });
  return parsed;
}
