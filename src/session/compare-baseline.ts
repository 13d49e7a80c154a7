import type { SiteId } from '../core/raw';
import type { TestFile } from '../options/types';
import { withNote, type BudgetFinding, type Finding, type LeakFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts, type Amount, type Place } from '../records/run';
import { compareFindings, compareTotals } from '../verdicts/baseline/compare';
import {
  entryDigests,
  findSoleSites,
  firstUseKey,
  happensOnce,
  possibleOrigins,
  siteDigests,
  toSoleSite,
} from '../verdicts/baseline/first-use';
import { fileKey, testKey, type Baseline, type TestEntry } from '../verdicts/baseline/format';
import {
  isKnowable,
  pairFindings,
  toKnownFindings,
  type Knowable,
  type SeenFinding,
} from '../verdicts/baseline/known-findings';
import type { Excess } from '../verdicts/budget';
import { formerStacks } from '../verdicts/former-names';
import { finalVerdict } from '../verdicts/verdict';
import type { FileState } from './file-state';
import type { Visit } from './timeline';
import { isUpdatingBaseline, readBaseline } from './user-files';

const ACCEPT = 'To accept it, put MPATROL_UPDATE=1 before the test command.';
const ACCEPT_DEEP = 'To accept it, put MPATROL=deep MPATROL_UPDATE=1 before the test command.';

const OWN_THREAD_ONLY =
  "Where an addon's own threads allocated in a file, the baseline limited only what the tests' thread allocated.";

export interface Comparison {
  /** Those given, with a note on each that the baseline does not excuse, and one for each total that has outgrown it. */
  findings: Map<Place, Finding[]>;
  /** Those that it excuses. */
  known: Set<Finding>;
}

interface Context {
  state: FileState;
  baseline: Baseline;
  /** The file's key in it. */
  key: string;
}

function keyOfFile(file: TestFile, place: Place, baselinePath: string): string {
  return fileKey({ path: place.path ?? file.path, project: file.project.name }, baselinePath);
}

/** What a test allocated at sites that, in the baseline, one other test had to itself. */
function findFirstUse({ state, baseline, key }: Context, { usage }: Visit, own: TestEntry, sole: Set<SiteId>): Amount {
  const { stacks } = state.builder;
  const digestsFrom = (isNewToWorker: boolean): Set<string> =>
    new Set(
      possibleOrigins(baseline, key, isNewToWorker).flatMap((entries) => [...entries.values()].flatMap(entryDigests)),
    );
  const [ofFile, ofAll, ofTest] = [digestsFrom(false), digestsFrom(true), new Set(entryDigests(own))];
  const candidates = usage.sites.filter(({ site }) => sole.has(site));
  stacks.prepare(candidates.map(({ site }) => site));
  return sumAmounts(
    candidates.filter(({ site, ...amount }) => {
      const stack = stacks.of({ site });
      const digests = [stack, ...formerStacks(stack)].flatMap((each) => siteDigests(toSoleSite(each, amount)));
      const elsewhere = state.history.sites.has(site) ? ofFile : ofAll;
      return digests.some((each) => elsewhere.has(each)) && !digests.some((each) => ofTest.has(each));
    }),
  );
}

function judgeTotals(context: Context, visit: Visit, entry: TestEntry, sole: Set<SiteId>): BudgetFinding[] {
  const { options, builder, timeline, notices } = context.state;
  const { usage, failed, place } = visit;
  const { baselineTolerance: tolerance } = options;
  // Hooks and the top level serve all the tests, and grow as tests are added.
  if (failed || place.kind !== 'test' || tolerance === 'off') return [];
  const ownThreadOnly = entry.ownThreadOnly || timeline.variesByRun(visit);
  if (ownThreadOnly) notices.add(OWN_THREAD_ONLY);
  const exceed = (firstUse: Amount): Excess[] =>
    compareTotals({ ...usage, ...(ownThreadOnly && usage.ownThread) }, entry, tolerance, firstUse).filter(
      ({ measure }) => measure !== 'peakBytes' || !(usage.isThreaded || ownThreadOnly),
    );
  if (exceed({ blocks: 0, bytes: 0 }).length === 0) return [];
  const excesses = exceed(findFirstUse(context, visit, entry, sole));
  return builder.budget(excesses, usage.sites).map((finding, index) => {
    const known = `The baseline has ${entry.totals[finding.measure]}, and baselineTolerance is ${tolerance}.`;
    return index === excesses.length - 1 ? withNote(withNote(finding, known), ACCEPT) : withNote(finding, known);
  });
}

/** For leaks whose place depends on the order of the files: any entry of the baseline that has one excuses it. */
function isKnownAnywhere(finding: LeakFinding, baseline: Baseline): boolean {
  const known = [...baseline.values()].flatMap((tests) => [...tests.values()].flatMap((each) => each.findings));
  return pairFindings(toKnownFindings([finding]), known).some((pair) => pair.seen.length > 0 && pair.known.length > 0);
}

/** What further runs of a test have found, each either known or with a note on why it is not. */
export function compareFurtherFindings(file: TestFile, path: string, place: Place, found: Finding[]): Finding[] {
  const failing = found.filter(isKnowable).filter(({ verdict }) => verdict === 'fails');
  if (failing.length === 0) return found;
  const key = keyOfFile(file, place, path);
  const objections = isUpdatingBaseline()
    ? new Map<string, string>()
    : compareFindings(failing, readBaseline(path).get(key)?.get(testKey(place)), () => false);
  return found.map((finding) => {
    const objection = finding.verdict === 'fails' ? objections.get(finding.fingerprint) : undefined;
    if (objection === undefined) return finalVerdict(finding, { isKnown: true });
    return withNote(finding, `${objection} ${ACCEPT_DEEP}`);
  });
}

/** `found` are the findings of each place, and `kept` the leaks of what earlier files made. */
export function compareWithBaseline(
  state: FileState,
  path: string,
  found: Map<Place, Finding[]>,
  kept: LeakFinding[],
): Comparison {
  const { history, file, places } = state;
  const { lastVisits } = state.timeline;
  const visits = lastVisits.filter(({ place }) => !places.expectsFailure(place));
  const failingIn = ({ place }: Visit): Knowable[] =>
    (found.get(place) ?? []).filter(isKnowable).filter(({ verdict }) => verdict === 'fails');
  if (isUpdatingBaseline()) return { findings: found, known: new Set([...visits.flatMap(failingIn), ...kept]) };

  const baseline = readBaseline(path);
  const showings = groupBy(visits.map(failingIn).flatMap(toKnownFindings), firstUseKey);
  const uses = lastVisits.flatMap(({ usage }) => usage.sites.map(({ site }) => site));
  const sole = findSoleSites(uses);

  const findings = new Map(found);
  const known = new Set<Finding>(kept.filter((finding) => isKnownAnywhere(finding, baseline)));
  for (const visit of visits) {
    const key = keyOfFile(file, visit.place, path);
    const mayHaveMoved = (seen: SeenFinding): boolean =>
      showings.get(firstUseKey(seen))?.length === 1 &&
      happensOnce(seen, possibleOrigins(baseline, key, !history.findings.has(firstUseKey(seen))));
    const entry = baseline.get(key)?.get(testKey(visit.place));
    const failing = failingIn(visit);
    const objections = compareFindings(failing, entry, mayHaveMoved);
    for (const finding of failing) if (objections.get(finding.fingerprint) === undefined) known.add(finding);
    const noted = (found.get(visit.place) ?? []).map((finding) => {
      const objection = finding.verdict === 'fails' ? objections.get(finding.fingerprint) : undefined;
      if (objection === undefined) return finding;
      return withNote(finding, `${objection} ${finding.deepOnly ? ACCEPT_DEEP : ACCEPT}`);
    });
    findings.set(visit.place, [...noted, ...(entry ? judgeTotals({ state, baseline, key }, visit, entry, sole) : [])]);
  }
  for (const shown of showings.keys()) history.findings.add(shown);
  for (const site of uses) history.sites.add(site);
  return { findings, known };
}
