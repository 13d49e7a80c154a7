import { diagnose } from '../messages/diagnose';
import { formatFrame } from '../messages/frames';
import { isTrampoline, ownFrame } from '../messages/libraries';
import { holderKey, joinByHolder } from '../messages/join-by-holder';
import { count, displayPath, listSome, oneLine } from '../messages/words';
import type { CalledFrom, Finding, Frame } from '../records/finding';
import { allPlaces, fullName, type Located } from './places';
import type { Report } from './report';

/** The findings of a run that share a verdict, and a fingerprint or a holder: one thing to fix, however many tests met it. */
export interface Bug {
  /** The first of them, with the amounts of them all. */
  finding: Finding;
  places: [Located, ...Located[]];
  /** The distinct JavaScript lines behind them, by `file:line`. */
  callers: Map<string, CalledFrom>;
  /** Whether the native stack says nothing, so that each JavaScript line is a bug of its own. */
  byCaller: boolean;
}

/** Why a fault failed nothing. */
export const EXCUSES: Partial<Record<Finding['verdict'], string>> = {
  known: 'in the baseline',
  suppressed: 'suppressed',
  allowed: 'allowed',
  expected: 'expected',
};

const MOST_CALLERS = 3;
const VERDICT_ORDER: Finding['verdict'][] = ['fails', 'shown', 'known', 'allowed', 'suppressed', 'expected'];
const KIND_ORDER: Finding['kind'][] = ['crash', 'misuse', 'lost', 'growth', 'unreported', 'budget', 'retained'];

function add(total: Finding, next: Finding): Finding {
  if (total.kind === 'misuse' && next.kind === 'misuse') return { ...total, count: total.count + next.count };
  if (!('holds' in total && 'holds' in next)) return total;
  return {
    ...total,
    blocks: total.blocks + next.blocks,
    bytes: total.bytes + next.bytes,
    blockSize: total.blockSize === next.blockSize ? total.blockSize : undefined,
  };
}

function bySeverity({ finding: a }: Bug, { finding: b }: Bug): number {
  const bytesOf = (finding: Finding): number => ('bytes' in finding ? finding.bytes : 0);
  return (
    VERDICT_ORDER.indexOf(a.verdict) - VERDICT_ORDER.indexOf(b.verdict) ||
    KIND_ORDER.indexOf(a.kind) - KIND_ORDER.indexOf(b.kind) ||
    bytesOf(b) - bytesOf(a)
  );
}

/** The function that JavaScript called. One worker may serve many of those, and the fix belongs in each. */
function borrowerOf(finding: Finding): Frame | undefined {
  const stack = finding.kind === 'misuse' ? finding.borrowed?.stack : undefined;
  return stack && ownFrame({ ...stack, frames: stack.frames.toReversed() });
}

/** The bugs of a run, the gravest first. */
export function collectBugs(report: Report): Bug[] {
  const bugs = new Map<string, Bug>();
  for (const place of allPlaces(report)) {
    for (const finding of joinByHolder(place.test.findings)) {
      const stack = diagnose(finding).stacks[0]?.stack;
      const frame = stack && ownFrame(stack);
      const caller = stack?.calledFrom;
      const line = caller ? `${caller.file}:${caller.line}` : '';
      const byCaller = caller !== undefined && (!frame || isTrampoline(frame));
      // The damage to all Buffers has one fingerprint.
      const writer = finding.kind === 'misuse' && finding.pinpointed && !finding.allocationStack ? frame : undefined;
      const origin = (borrowerOf(finding) ?? writer)?.offset;
      const parts = [finding.verdict, finding.kind, finding.fingerprint, byCaller && line, origin];
      const key = holderKey(finding) ?? parts.join(' ');
      const known = bugs.get(key);
      const bug = known ?? { finding, places: [place], callers: new Map(), byCaller };
      if (known) bug.finding = add(bug.finding, finding);
      if (bug.places.at(-1) !== place) bug.places.push(place);
      if (caller) bug.callers.set(line, caller);
      bugs.set(key, bug);
    }
  }
  return [...bugs.values()].sort(bySeverity);
}

/** What fails no test, such as an overlapping `memcpy` or an open descriptor. Retained memory is too ordinary to warn of. */
export function isWorthAWarning({ finding }: Bug): boolean {
  return finding.verdict === 'shown' && (finding.kind !== 'retained' || finding.resource !== 'block');
}

export function needsAttention(bug: Bug): boolean {
  return bug.finding.verdict === 'fails' || isWorthAWarning(bug);
}

/** The one frame that best says where a bug is, and the JavaScript lines where that frame has no line of its own. */
export function describeSite({ finding, callers }: Bug, rootDir: string): string | undefined {
  const stack = diagnose(finding).stacks[0]?.stack;
  if (!stack) return undefined;
  const frame = ownFrame(stack) ?? stack.frames[0];
  const lines = [...callers.values()].map(({ file, line }) => `${oneLine(displayPath(file, rootDir))}:${line}`);
  const borrower = borrowerOf(finding);
  const parts = [
    frame && formatFrame(frame, rootDir),
    borrower && borrower !== frame && `borrowed in ${formatFrame(borrower, rootDir)}`,
    !frame?.file && lines.length > 0 && `called from ${listSome(lines, MOST_CALLERS)}`,
  ];
  return parts.filter(Boolean).join(', ') || undefined;
}

/** The first test that met a bug, and how many others did. */
export function describePlaces({ places }: Bug, rootDir: string): string {
  const others = places.length > 1 ? `, and ${count(places.length - 1, 'other test')}` : '';
  return fullName(places[0], rootDir) + others;
}
