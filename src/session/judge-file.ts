// From what each visit is blamed for to the findings and failures of each place. A clean file never loads this.
import { relative } from 'node:path';
import type { RawLeak } from '../core/raw';
import { withNote, type Finding, type LeakFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import type { Place } from '../records/run';
import { findLeakChains, withoutBadlyFreed, type LeakChain } from '../verdicts/merge-findings';
import { finalVerdict, leakVerdict } from '../verdicts/verdict';
import { findingsOfChildren } from './children';
import type { Comparison } from './compare-baseline';
import type { FileState } from './file-state';
import type { Damage, Write } from './guarded-plan';
import { addWrite, listDamage } from './pinpoint';
import type { FileJudgement, PlaceJudgement } from './places';
import { touchedNative, type Visit } from './timeline';

const FIRST_USE_NOTE =
  'If it is made only once, on first use, expectNoLeaks(fn, { warmup: 1 }) leaves that first call unjudged.';

const TOP_LEVEL_NOTE =
  'If it is meant to last, make it in a module of its own: only the top level of a test file or script is judged.';

type Visits = [Visit, ...Visit[]];

const fails = ({ verdict }: Finding): boolean => verdict === 'fails';

function verdictOf(leak: RawLeak, visit: Visit, { options, places }: FileState): Finding['verdict'] | undefined {
  const verdict = visit.failed ? undefined : leakVerdict(leak, options.leaks);
  if (!verdict || !places.allowsLeaks(visit.place)) return verdict;
  // An allowed leak is worth its symbols only where something lists it.
  return options.reports.length > 0 || options.baseline !== undefined ? 'allowed' : undefined;
}

/** The chains that get a finding, by the visit that made them. */
function blameLeaks(state: FileState, chains: LeakChain[]): Map<Visit, LeakChain[]> {
  // A test's finding must not grow by what other files happened to leave in the process.
  const own = chains.map(({ leak, holds }) => ({ leak, holds: holds.filter(({ keeper }) => keeper === undefined) }));
  const byVisit = groupBy(own, ({ leak }) => {
    const interval = state.timeline.intervals[leak.interval];
    return interval?.judged ? interval.visit : undefined;
  });
  const choose = (visit: Visit): LeakChain[] =>
    withoutBadlyFreed(byVisit.get(visit) ?? [], visit.badlyFreed).filter(({ leak }) => verdictOf(leak, visit, state));
  return new Map(state.timeline.visits.map((visit) => [visit, choose(visit)]));
}

function findUnreported({ builder, options, places }: FileState, { place, unreported = [] }: Visit): Finding[] {
  const verdict = options.level === 'deep' ? 'fails' : 'shown';
  return builder.unreported(unreported, places.allowsLeaks(place) ? 'allowed' : verdict);
}

function findInPlace(state: FileState, visits: Visits, blamed: Map<Visit, LeakChain[]>): Finding[] {
  const note = visits[0].place.kind === 'topLevel' ? TOP_LEVEL_NOTE : FIRST_USE_NOTE;
  // A leak shows only at the file's end, so it never causes a retry: at most one visit has any to judge.
  const leaks = visits
    .flatMap((visit) => state.builder.leaks(blamed.get(visit) ?? [], (leak) => verdictOf(leak, visit, state)))
    .map((finding) => (finding.kind === 'retained' && fails(finding) ? withNote(finding, note) : finding));
  const unreported = findUnreported(state, visits.at(-1) as Visit);
  const children = visits.flatMap((visit) => findingsOfChildren(visit.children, state.places.allowsLeaks(visit.place)));
  return [...state.builder.misuse(visits.flatMap(({ misuse }) => misuse)), ...leaks, ...unreported, ...children];
}

/**
 * A block that native code still holds when its file ends is judged again with each later file of the process. These
 * are the findings for such blocks that are lost now. No scan can tell which place dropped them.
 */
function findKeptAndLost({ builder, timeline, history, file, places }: FileState, chains: LeakChain[]): LeakFinding[] {
  const mayLeak = (visit: Visit): boolean => visit.failed || places.allowsLeaks(visit.place);
  const isDoubtful = timeline.visits.some((visit) => mayLeak(visit) && touchedNative(visit));
  const lost = chains.filter(({ leak }) => leak.keeper !== undefined && leak.state === 'lost');
  return [...groupBy(lost, ({ leak }) => leak.keeper ?? 0)].flatMap(([keeper, same]) => {
    const [maker, loser] = [history.files[keeper - 1] ?? file, file].map(({ path }) =>
      relative(file.project.rootDir, path),
    );
    const note = `It was made in ${maker}, and still held when that file ended. It was lost by the end of ${loser}.`;
    return builder
      .leaks(same, () => (isDoubtful ? 'shown' : 'fails'))
      .map((finding) => ({ ...finding, notes: [note, ...(finding.notes ?? [])] }));
  });
}

/** The messages for misuse that belongs to files which were already reported. */
export function judgeLateMisuse({ builder, blame, history: { files }, file }: FileState): string[] {
  // A block that is older than every file was made while the process started, and the first file stands in.
  const byFile = groupBy(blame.late, ({ mark }) => files.findLast(({ start }) => start < mark) ?? files[0] ?? file);
  return [...byFile].flatMap(([{ path }, late]) =>
    builder
      .format(builder.misuse(late.map(({ misuse }) => misuse)).filter(fails))
      .map((message) => `Found after ${relative(file.project.rootDir, path)} was reported:\n\n${message}`),
  );
}

function judgePlace(state: FileState, visits: Visits, found: Finding[], known: Set<Finding>): PlaceJudgement {
  const { place, failed } = visits.at(-1) as Visit;
  const isWanted = (finding: Finding): boolean => visits.some(({ checks }) => checks.expected.has(finding));
  const checkedIn = (some: Visit[]): Finding[] => some.flatMap(({ checks }) => checks.findings);
  // A check has already failed its own attempt. It sticks, though, where a retry went on to pass.
  const retriedAway = failed ? [] : checkedIn(visits.filter((visit) => visit.failed));
  const failing = [...found, ...retriedAway].filter((each) => fails(each) && !known.has(each) && !isWanted(each));
  const errors = visits.flatMap(({ checks }) => checks.errors);
  const failures = [...errors, ...state.builder.format(failing)];
  const failsOnPurpose = failures.length > 0 && state.places.expectsFailure(place);
  const findings = [...found, ...checkedIn(visits)].map((finding) =>
    finalVerdict(finding, { isKnown: known.has(finding), isExpected: failsOnPurpose || isWanted(finding) }),
  );
  return { place, findings, failures, ...(errors.length > 0 && { errors }) };
}

function hasMisuseWithoutBlock(visits: Visits, found: Finding[]): boolean {
  return (
    visits.some(({ misuse }) => misuse.some(({ block, inFinalizer }) => inFinalizer && !block)) &&
    found.some((finding) => finding.kind === 'misuse' && !finding.block && finding.verdict !== 'suppressed')
  );
}

function compare(state: FileState, found: Map<Place, Finding[]>, kept: LeakFinding[]): Comparison {
  const { baseline } = state.options;
  if (baseline === undefined) return { findings: found, known: new Set() };
  const { compareWithBaseline } = module.require('./compare-baseline') as typeof import('./compare-baseline');
  return compareWithBaseline(state, baseline, found, kept);
}

/** For all places at once, since that may take a snapshot of V8's heap. */
function addHolders(state: FileState, findings: Map<Place, Finding[]>, known: Set<Finding>): Map<Place, Finding[]> {
  const { builder, core } = state;
  const paths = [...new Set([...findings.keys()].map((place) => state.pathOf(place)))];
  const unknown = [...findings.values()].flat().filter((finding) => !known.has(finding));
  const explained = new Map(
    builder.withHolders(unknown, core, { paths, since: 0 }).map((each, index) => [unknown[index], each]),
  );
  return new Map([...findings].map(([place, own]) => [place, own.map((finding) => explained.get(finding) ?? finding)]));
}

/** A file's findings, short of the writes behind its damage. */
export interface Draft {
  damage: Damage[];
  /** Takes one answer for each damage, in order. Without them, the damage is left for the supervisor. */
  conclude(writes?: (Write | null)[]): FileJudgement;
}

export function judgeFile(state: FileState, leaks: RawLeak[]): Draft {
  const { builder, timeline } = state;
  const chains = findLeakChains(leaks);
  const blamed = blameLeaks(state, chains);
  builder.prepare(
    [...blamed.values()].flat(),
    timeline.visits.flatMap(({ misuse }) => misuse),
  );
  const byPlace = [...groupBy(timeline.visits, ({ place }) => place)];
  const found = new Map(byPlace.map(([place, visits]) => [place, findInPlace(state, visits, blamed)]));
  const kept = findKeptAndLost(state, chains);
  const { findings: compared, known } = compare(state, found, kept);
  const findings = addHolders(state, compared, known);
  const damage = state.options.pinpoint ? listDamage(state, findings, known) : [];

  const conclude: Draft['conclude'] = (writes) => {
    for (const [index, each] of damage.entries()) {
      const write = writes?.[index];
      if (write) addWrite(state.file, findings.get(each.place) ?? [], each, write);
    }
    // Of what earlier files kept, what fails goes to the run. The rest stands in the record, under the first place.
    const failsRun = (finding: Finding): boolean => fails(finding) && !known.has(finding);
    const judgements = byPlace.map(([place, visits], index) => {
      const excused = index === 0 ? kept.filter((finding) => !failsRun(finding)) : [];
      return judgePlace(state, visits, [...(findings.get(place) ?? []), ...excused], known);
    });
    const hasUnplacedMisuse = byPlace.some(([place, visits]) => hasMisuseWithoutBlock(visits, found.get(place) ?? []));
    const runFailures = [...builder.format(kept.filter(failsRun)), ...judgeLateMisuse(state)];
    return { judgements, runFailures, hasUnplacedMisuse, toPinpoint: writes ? [] : damage };
  };
  return { damage, conclude };
}
