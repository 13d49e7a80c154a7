import { basename } from 'node:path';
import { binaryPlace, ownFrame } from '../messages/frames';
import { shortenName } from '../messages/shorten-name';
import { displayPath } from '../messages/words';
import type { GrowthFinding, LeakFinding, MisuseFinding, Stack } from '../records/finding';
import { familyOf, hasCode } from './code-family';
import { parseSuppressions, type Suppression } from './parse-suppressions';
import { matchesPattern } from './pattern';
import { needsCaller } from './stack-identity';

export type Suppressible = LeakFinding | GrowthFinding | MisuseFinding;

function stacksOf(finding: Suppressible): Stack[] {
  if (finding.kind !== 'misuse') return [finding.stack];
  return [finding.accessStack, finding.allocationStack, finding.freeStack].filter((stack) => stack !== undefined);
}

function callsOf(finding: Suppressible): (string | undefined)[] {
  return finding.kind === 'misuse' ? [finding.operation, finding.block?.allocator] : [finding.allocator];
}

function spellPlace(file: string | undefined, line: number | undefined, rootDir: string): string[] {
  return file ? [file, displayPath(file, rootDir)].flatMap((path) => [path, `${path}:${line}`]) : [];
}

function placesOf({ frames, calledFrom }: Stack, rootDir: string): string[] {
  return [
    ...frames.flatMap((frame) => [frame.module, binaryPlace(frame), ...spellPlace(frame.file, frame.line, rootDir)]),
    ...spellPlace(calledFrom?.file, calledFrom?.line, rootDir),
  ];
}

/** Whole, as LeakSanitizer has them, and short, as a message shows them. */
function namesOf({ frames }: Stack): string[] {
  return frames.flatMap((frame) => (frame.function ? [frame.function, shortenName(frame.function)] : []));
}

export function findSuppression<Rule extends Suppression>(
  rules: Rule[],
  finding: Suppressible,
  rootDir: string,
): Rule | undefined {
  const ofType = rules.filter(({ type }) =>
    type === 'leak' ? finding.kind !== 'misuse' : finding.kind === 'misuse' && hasCode(finding, type),
  );
  if (ofType.length === 0) return undefined;
  const texts = [
    ...callsOf(finding),
    ...stacksOf(finding).flatMap((stack) => [...namesOf(stack), ...placesOf(stack, rootDir)]),
  ];
  return ofType.find(({ pattern }) => texts.some((text) => text && matchesPattern(pattern, text)));
}

/** Stands in for whatever a line of the file cannot hold. */
function asPattern(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069…]|\s#|^[\s^#]|[\s$]$/gu, '*');
}

function patternFor(stack: Stack, rootDir: string): string | undefined {
  const { calledFrom } = stack;
  if (calledFrom && needsCaller(stack))
    return `${asPattern(displayPath(calledFrom.file, rootDir))}:${calledFrom.line}$`;
  const frame = ownFrame(stack);
  if (!frame) return undefined;
  // Every lambda has this name, those of node-addon-api included.
  if (frame.file && (!frame.function || /^operator ?\(\)/.test(shortenName(frame.function))))
    return `${asPattern(displayPath(frame.file, rootDir))}:${frame.line}$`;
  if (!frame.function) return `${asPattern(basename(frame.module))}+0x${frame.offset.toString(16)}$`;
  const name = asPattern(shortenName(frame.function));
  // A name that is also part of a path would excuse everything in that file or binary.
  return placesOf(stack, rootDir).some((place) => matchesPattern(name, place)) ? `^${name}$` : name;
}

/** A line for the suppressions file that matches this finding, and as little else as its stacks allow. */
export function suggestSuppression(finding: Suppressible, rootDir: string): string | undefined {
  const type = finding.kind === 'misuse' ? familyOf(finding) : 'leak';
  // Guard bytes see only where the block was made, so that stack matches however the damage is caught.
  const isDamage = type === 'ALLOVF' || type === 'FRDCOR';
  const madeAt = finding.kind === 'misuse' && isDamage && finding.allocationStack ? [finding.allocationStack] : [];
  const patterns = [
    ...[...madeAt, ...stacksOf(finding)].map((stack) => patternFor(stack, rootDir)),
    ...callsOf(finding).map((call) => call && `^${call}$`),
  ];
  return patterns
    .flatMap((pattern) => (pattern ? `${type}:${pattern}` : []))
    .find((line) => findSuppression(parseSuppressions(line, '').suppressions, finding, rootDir));
}
