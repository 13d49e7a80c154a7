import { basename } from 'node:path';
import { makerOf } from '../messages/describe-unreported';
import { isInlined, needsCaller } from '../messages/frames';
import { hidesInRustLibrary, ownFrame } from '../messages/libraries';
import { shortFrameName } from '../messages/shorten-name';
import { displayPath } from '../messages/words';
import { familyOf } from '../records/codes';
import type { Frame, Stack } from '../records/finding';
import {
  callsOf,
  findSuppression,
  locationsOf,
  matchesPattern,
  parseSuppressions,
  stacksOf,
  type Suppressible,
} from './suppressions';

/** Stands in for whatever a line of the file cannot hold. */
function asPattern(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069…]|\s#|^[\s^#]|[\s$]$/gu, '*');
}

/** Every lambda has one name, those of node-addon-api included. Rust's line tables call an inlined function `new` or `drop`. */
function hasVagueName(frame: Frame, { frames }: Stack): boolean {
  if (frame.rust) return !frame.rust.symbol && isInlined(frames, frames.indexOf(frame));
  return /^operator ?\(\)/.test(shortFrameName(frame) ?? '');
}

function patternFor(stack: Stack, rootDir: string): string | undefined {
  const { calledFrom } = stack;
  if (calledFrom && needsCaller(stack))
    return `${asPattern(displayPath(calledFrom.file, rootDir))}:${calledFrom.line}$`;
  const frame = ownFrame(stack);
  if (stack.method && !frame?.function && !frame?.file) return `method:${asPattern(stack.method)}`;
  if (!frame) return undefined;
  const short = shortFrameName(frame);
  if (frame.file && (!short || hasVagueName(frame, stack)))
    return `${asPattern(displayPath(frame.file, rootDir))}:${frame.line}$`;
  if (!short) return `${asPattern(basename(frame.module))}+0x${frame.offset.toString(16)}$`;
  const name = asPattern(short);
  // A name that is also part of a path would excuse everything in that file or binary.
  return locationsOf(stack, rootDir).some((location) => matchesPattern(name, location)) ? `^${name}$` : name;
}

/** A line for the suppressions file that matches this finding, and as little else as its stacks allow. */
export function suggestSuppression(finding: Suppressible, rootDir: string): string | undefined {
  const type = finding.kind === 'misuse' ? familyOf(finding) : 'leak';
  // Guard bytes see only where the block was made, so that stack matches however the damage is caught.
  const isDamage = type === 'ALLOVF' || type === 'FRDCOR';
  const madeAt = finding.kind === 'misuse' && isDamage && finding.allocationStack ? [finding.allocationStack] : [];
  // A class matches no finding of another kind, so it leaves the leaks of its constructor unexcused.
  const named = finding.kind === 'unreported' && (finding.className ?? makerOf(finding.stack));
  const patterns = [
    named && `^${asPattern(named)}$`,
    ...[...madeAt, ...stacksOf(finding)].map((stack) => patternFor(stack, rootDir)),
    // The call alone would excuse all of Rust's allocations.
    ...(stacksOf(finding).some(hidesInRustLibrary) ? [] : callsOf(finding)).map((call) => call && `^${call}$`),
  ];
  return patterns
    .flatMap((pattern) => (pattern ? `${type}:${pattern}` : []))
    .find((line) => findSuppression(parseSuppressions(line, '').suppressions, finding, rootDir));
}
