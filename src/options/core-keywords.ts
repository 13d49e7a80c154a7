// The grammar is that of native/library/options/parse.cc, and a property test holds the two together.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { clip, oneLine } from '../messages/words';
import { nearest } from './nearest';

const LARGEST_NUMBER = 2n ** 64n - 1n;
const LARGEST_POWER = 65536n;
const LONGEST_TEXT = 4095;
const LONGEST_QUOTE = 60;
const MOST_PROBLEMS = 20;
const BOUNDS = ['SMALLBOUND', 'MEDIUMBOUND', 'LARGEBOUND'];
/** A run of characters up to the next white space outside double quotes. */
const WORD = /(?:[^ \t-\r"]|"[^"]*"?)+/g;

export type KeywordKind = 'Flag' | 'Number' | 'Byte' | 'Power' | 'Count' | 'Range' | 'Text' | 'Placement' | 'Action';

export interface Keyword {
  /** As written in `MPATROL_OPTIONS`: `ALLOCBYTE`. */
  name: string;
  /** As a flag of the `mpatrol` command, without the dashes: `alloc-byte`. */
  flag: string;
  kind: KeywordKind;
  initial: bigint;
  help: string;
}

const TABLE = join(__dirname, '../../native/library/options/options.inc');
const ROW = /^OPTION\((\w+), (\w+), (\w+), "(.*)"\)\r?$/gm;

/** Reads the core's own table of keywords. */
export function readKeywords(): Keyword[] {
  return [...readFileSync(TABLE, 'utf8').matchAll(ROW)].map(([, name = '', kind, initial = '', help = '']) => ({
    name: name.toUpperCase(),
    flag: name.replace(/\B[A-Z]/g, '-$&').toLowerCase(),
    kind: kind as KeywordKind,
    initial: BigInt(initial),
    help,
  }));
}

function toNumber(text: string): bigint | undefined {
  if (!/^(0b[01]+|0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.test(text)) return undefined;
  const value = BigInt(text.replace(/^0(?=\d)/, '0o'));
  return value <= LARGEST_NUMBER ? value : undefined;
}

function upTo(largest: bigint): (text: string) => boolean {
  return (text) => (toNumber(text) ?? largest + 1n) <= largest;
}

const isNumber = upTo(LARGEST_NUMBER);

function isRange(text: string): boolean {
  const [, lower, upper, frequency] = /^(\w*)(?:-(\w*))?(?:\/(\w+))?$/.exec(text) ?? [];
  if (lower === undefined || (lower === '' && upper === undefined)) return false;
  return [lower, upper, frequency].every((part) => !part || isNumber(part));
}

const VALUES: Record<KeywordKind, { expected: string; accepts(text: string): boolean }> = {
  Flag: { expected: 'no value', accepts: () => false },
  Number: { expected: 'an unsigned integer', accepts: isNumber },
  Count: { expected: 'an unsigned integer', accepts: isNumber },
  Byte: { expected: 'an integer from 0 to 255', accepts: upTo(255n) },
  Power: { expected: `an integer from 0 to ${LARGEST_POWER}`, accepts: upTo(LARGEST_POWER) },
  Range: { expected: 'a range such as 10-20, 10-, - or -/100', accepts: isRange },
  Text: { expected: 'a file name', accepts: (text) => text !== '' && Buffer.byteLength(text) <= LONGEST_TEXT },
  Placement: { expected: 'LOWER or UPPER', accepts: (text) => /^(lower|upper)$/i.test(text) },
  Action: {
    expected: 'CONTINUE, EXIT, ABORT or DUMP, with or without +HEAP',
    accepts: (text) => /^(continue|exit|abort|dump)(\+heap)?$/i.test(text),
  },
};

function describeUnknown(written: string, keywords: Keyword[]): string {
  const name = oneLine(clip(written, LONGEST_QUOTE));
  const names = keywords.map((keyword) => keyword.name);
  return `unknown keyword "${name}"; did you mean ${nearest(name, names)}?`;
}

function checkValue({ name, kind }: Keyword, written: string | undefined): string | undefined {
  const { expected, accepts } = VALUES[kind];
  if (written === undefined) return kind === 'Flag' || kind === 'Count' ? undefined : `${name} needs ${expected}`;
  if (written.split('"').length % 2 === 0) return `${name} has a quote that is not closed`;
  const value = written.replaceAll('"', '');
  return accepts(value) ? undefined : `${name} takes ${expected}, not "${oneLine(clip(value, LONGEST_QUOTE))}"`;
}

/** Returns one sentence for each thing that the core would refuse in `text`, a value for `MPATROL_OPTIONS`. */
export function checkCoreKeywords(text: string): string[] {
  const words = text.match(WORD);
  if (!words) return [];
  const keywords = readKeywords();
  const numbers = new Map(keywords.map(({ name, initial }) => [name, initial]));
  const problems: string[] = [];
  for (const word of words) {
    if (problems.length === MOST_PROBLEMS) return [...problems, 'the rest was not read'];
    const [, name = '', value] = /^([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    const upperCase = name.replace(/[a-z]/g, (letter) => letter.toUpperCase());
    const keyword = keywords.find((candidate) => candidate.name === upperCase);
    const problem = keyword ? checkValue(keyword, value) : describeUnknown(name, keywords);
    if (problem) problems.push(problem);
    else if (value && BOUNDS.includes(upperCase)) numbers.set(upperCase, toNumber(value.replaceAll('"', '')) ?? 0n);
  }
  const [small = 0n, medium = 0n, large = 0n] = BOUNDS.map((name) => numbers.get(name));
  if (!(0n < small && small < medium && medium < large)) {
    problems.push('SMALLBOUND, MEDIUMBOUND and LARGEBOUND must ascend from above 0');
  }
  return problems;
}
