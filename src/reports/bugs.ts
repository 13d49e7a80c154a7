import { diagnose } from '../messages/diagnose';
import { borrowerOf, formatFrame, formatLine, formatSite } from '../messages/frames';
import { holderKey, joinFindings, type Joined } from '../messages/join-findings';
import { isTrampoline, ownFrame } from '../messages/libraries';
import { count, listSome } from '../messages/words';
import {
  isOutOfHeap,
  type CalledFrom,
  type Finding,
  type Frame,
  type LeakFinding,
  type MisuseFinding,
  type Stack,
} from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts } from '../records/run';
import { lineKey } from '../records/shares';
import { addUpLeaks } from '../verdicts/merge-findings';
import { allPlaces, fullName, type Located } from './places';
import type { Report } from './report';

/** The findings of a run that share a verdict, and a fingerprint or a holder: one thing to fix, however many tests met it. */
export interface Bug {
  /** The first of them, with the amounts of them all. */
  finding: Joined;
  places: [Located, ...Located[]];
  /** The findings that were added up, each with its place. */
  parts: { finding: Joined; place: Located }[];
  /** The distinct JavaScript lines behind them, by `file:line`. */
  callers: Map<string, CalledFrom>;
  /** Whether the native stack says nothing, so that each JavaScript method or line is a bug of its own. */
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

function addUp(findings: [Joined, ...Joined[]]): Joined {
  const [first] = findings;
  if (findings.length === 1) return first;
  if ('holds' in first) return addUpLeaks(findings as [LeakFinding, ...LeakFinding[]]);
  if (first.kind !== 'misuse') return first;
  const effects = [
    ...groupBy(
      findings.flatMap((each) => each.effects ?? []),
      ({ fingerprint }) => fingerprint,
    ).values(),
  ].map(addUp);
  const times = (findings as MisuseFinding[]).reduce((sum, each) => sum + each.count, 0);
  return { ...first, count: times, ...(effects.length > 0 && { effects }) };
}

function bySeverity({ finding: a }: Bug, { finding: b }: Bug): number {
  const bytesOf = (finding: Finding): number =>
    'bytes' in finding ? sumAmounts([finding, ...('holds' in finding ? finding.holds : [])]).bytes : 0;
  return (
    VERDICT_ORDER.indexOf(a.verdict) - VERDICT_ORDER.indexOf(b.verdict) ||
    KIND_ORDER.indexOf(a.kind) - KIND_ORDER.indexOf(b.kind) ||
    bytesOf(b) - bytesOf(a)
  );
}

/** The damage to all Buffers has one fingerprint, so only this tells such bugs apart. */
export function writeToBuffer(finding: Finding): Stack | undefined {
  return finding.kind === 'misuse' && !finding.allocationStack ? finding.pinpointed?.stack : undefined;
}

/** The function that needs the fix, where a fingerprint does not say which. */
export function originOf(finding: Finding): Frame | undefined {
  const write = writeToBuffer(finding);
  return borrowerOf(finding) ?? (write && ownFrame(write));
}

/** One place's part in a bug. */
interface Sighting extends Pick<Bug, 'finding' | 'byCaller'> {
  key: string;
  place: Located;
  callers: CalledFrom[];
}

function toSighting(finding: Joined, place: Located): Sighting {
  const stack = diagnose(finding).stacks[0]?.stack;
  const frame = stack && ownFrame(stack);
  const caller = stack?.calledFrom;
  const byCaller = caller !== undefined && (!frame || isTrampoline(frame));
  const parts = [
    finding.verdict,
    finding.kind,
    finding.fingerprint,
    byCaller && (stack?.method ?? lineKey(caller)),
    originOf(finding)?.offset,
  ];
  const callers = stack?.shares?.flatMap(({ lines }) => lines.slice(0, 1)) ?? (caller ? [caller] : []);
  return { key: holderKey(finding) ?? parts.join(' '), finding, place, callers, byCaller };
}

/** The bugs of a run, the gravest first. */
export function collectBugs(report: Report): Bug[] {
  const sightings = allPlaces(report).flatMap((place) =>
    joinFindings(place.test.findings).flatMap((finding) => (isOutOfHeap(finding) ? [] : toSighting(finding, place))),
  );
  const bugs = [...groupBy(sightings, ({ key }) => key).values()].map((same) => ({
    finding: addUp(same.map(({ finding }) => finding) as [Joined, ...Joined[]]),
    places: [...new Set(same.map(({ place }) => place))] as Bug['places'],
    parts: same,
    callers: new Map(same.flatMap(({ callers }) => callers.map((caller) => [lineKey(caller), caller]))),
    byCaller: same[0].byCaller,
  }));
  return bugs.sort(bySeverity);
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
  // The headline has named the addon, and a frame of libc adds nothing to that.
  if (!stack || (finding.kind === 'crash' && finding.module && !ownFrame(stack))) return undefined;
  const frame = ownFrame(stack) ?? stack.frames[0];
  const lines = [...callers.values()].map((line) => formatLine(line, rootDir));
  const borrower = borrowerOf(finding);
  const parts = [
    formatSite(stack, rootDir),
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
