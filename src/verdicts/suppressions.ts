import { binaryLocation } from '../messages/frames';
import { hasRust } from '../messages/libraries';
import { shortFrameName } from '../messages/shorten-name';
import { clip, displayPath, oneLine } from '../messages/words';
import { hasCode, MISUSE_CODES, type MisuseCode } from '../records/codes';
import type { GrowthFinding, LeakFinding, MisuseFinding, Stack, UnreportedFinding } from '../records/finding';
import { withV0Mangled, withWholeNames } from './former-names';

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

/** LeakSanitizer's patterns: a substring, in which `*` is any text, and which `^` and `$` tie to the ends. */
export function matchesPattern(pattern: string, text: string): boolean {
  const tiedToStart = pattern.startsWith('^');
  const tiedToEnd = pattern.endsWith('$');
  const pieces = pattern.slice(tiedToStart ? 1 : 0, tiedToEnd ? -1 : undefined).split('*');
  let position = 0;
  return pieces.every((piece, index) => {
    const found = tiedToEnd && index === pieces.length - 1 ? text.lastIndexOf(piece) : text.indexOf(piece, position);
    if (found < position || (tiedToStart && index === 0 && found !== 0)) return false;
    position = found + piece.length;
    return !tiedToEnd || index < pieces.length - 1 || position === text.length;
  });
}

export type Suppressible = LeakFinding | GrowthFinding | UnreportedFinding | MisuseFinding;

export function stacksOf(finding: Suppressible): Stack[] {
  if (finding.kind !== 'misuse') return [finding.stack];
  return [finding.accessStack, finding.allocationStack, finding.freeStack, finding.borrowed?.stack].filter(
    (stack) => stack !== undefined,
  );
}

export function callsOf(finding: Suppressible): (string | undefined)[] {
  return finding.kind === 'misuse' ? [finding.operation, finding.block?.allocator] : [finding.allocator];
}

function classOf(finding: Suppressible): string | undefined {
  return finding.kind === 'unreported' ? finding.className : undefined;
}

function spellLocation(file: string | undefined, line: number | undefined, rootDir: string): string[] {
  return file ? [file, displayPath(file, rootDir)].flatMap((path) => [path, `${path}:${line}`]) : [];
}

export function locationsOf({ frames, calledFrom }: Stack, rootDir: string): string[] {
  return [
    ...frames.flatMap((frame) => [
      frame.module,
      binaryLocation(frame),
      ...spellLocation(frame.file, frame.line, rootDir),
    ]),
    ...spellLocation(calledFrom?.file, calledFrom?.line, rootDir),
  ];
}

/** Whole, as LeakSanitizer has them, and short, as a message shows them. */
function namesOf({ frames }: Stack): (string | undefined)[] {
  return frames.flatMap((frame) => [frame.function, shortFrameName(frame)]);
}

/** A plain word must not meet a v0 symbol, which ends in whichever crate has first used the function. */
const mayBeMangled = (pattern: string): boolean => /\d/.test(pattern);

/** A method must be named whole, or a line that was written for a native function would excuse more than that. */
const tiedToBothEnds = (pattern: string): string => `^${pattern.replace(/^\^|\$$/g, '')}$`;

export function findSuppression<Rule extends Suppression>(
  rules: Rule[],
  finding: Suppressible,
  rootDir: string,
): Rule | undefined {
  const ofType = rules.filter(({ type }) =>
    type === 'leak' ? finding.kind !== 'misuse' : finding.kind === 'misuse' && hasCode(finding, type),
  );
  if (ofType.length === 0) return undefined;
  const ofRust = stacksOf(finding).filter(hasRust);
  const texts = [
    ...callsOf(finding),
    classOf(finding),
    ...stacksOf(finding).flatMap((stack) => [...namesOf(stack), ...locationsOf(stack, rootDir)]),
    ...ofRust.map(withWholeNames).flatMap(namesOf),
  ];
  const withMangled = [...texts, ...ofRust.map(withV0Mangled).flatMap(namesOf)];
  const methods = stacksOf(finding).flatMap(({ method }) => (method ? [method, `method:${method}`] : []));
  return ofType.find(
    ({ pattern }) =>
      (mayBeMangled(pattern) ? withMangled : texts).some((text) => text && matchesPattern(pattern, text)) ||
      methods.some((method) => matchesPattern(tiedToBothEnds(pattern), method)),
  );
}
