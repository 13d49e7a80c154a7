// The deep level. When a file's tests have been repeated, it has its guarded runs.
import { isDeepStrictEqual } from 'node:util';
import { formatFailures } from '../messages/format-finding';
import { namePlaces } from '../messages/places';
import { oneLine } from '../messages/words';
import type { TestFile } from '../options/types';
import { withNote, type Finding, type MisuseFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import { compareFurtherFindings } from '../session/compare-baseline';
import { FindingBuilder } from '../session/finding-builder';
import type { PlaceToGuard } from '../session/guarded-plan';
import type { Judgement } from '../session/places';
import { NO_CALLER } from '../session/stacks';
import { addFindings, entriesOf, type FirstRun } from './add-findings';
import { checkReads, type Reads } from './exact-reads';
import { findDependence, type Dependence } from './fill-outcomes';
import { isDebugged } from './launch';
import type { RanFile } from './run-again';
import { CAN_WATCH, runGuarded, type RunGuarded } from './run-guarded';

const GUARDED_NOTE =
  'Only a run with every block guarded showed it. To see it again, put MPATROL=deep before the test command.';

async function findDependent(
  places: PlaceToGuard[],
  reads: Map<string, Reads>,
  run: RunGuarded,
): Promise<Dependence[]> {
  const found: Dependence[] = [];
  for (const fill of ['zero', 'inverse'] as const) {
    const tests = places.filter(
      ({ place, placeId }) =>
        place.kind === 'test' &&
        reads.get(placeId)?.otherFills.includes(fill) &&
        !found.some(({ test }) => test.placeId === placeId),
    );
    found.push(...(await findDependence(tests, fill, run)));
  }
  return found;
}

function warnOfFill({ project }: TestFile, { test, stack }: Dependence): MisuseFinding {
  const builder = new FindingBuilder(project, { stack: () => [], caller: () => NO_CALLER });
  const detail = { what: test.failed ? 'passesWithOtherFill' : 'failsWithOtherFill' } as const;
  return builder.doubt({
    code: 'UNINIT',
    access: 'read',
    operation: 'fill pattern',
    detail,
    ...(stack && { allocationStack: stack }),
  });
}

/** Damage that the first run found afterwards has another fingerprint than the write behind it. */
function isKnown(finding: MisuseFinding, earlier: Finding): boolean {
  if (finding.fingerprint === earlier.fingerprint) return true;
  if (earlier.kind !== 'misuse' || earlier.access !== 'write' || finding.access !== 'write') return false;
  return isDeepStrictEqual(earlier.block, finding.block);
}

/** Each bug counts once, and not at all where an earlier run has found it. */
function judge(
  file: TestFile,
  { place, expectsFailure }: PlaceToGuard,
  found: MisuseFinding[],
  earlier: Finding[],
): Judgement {
  const { options, rootDir } = file.project;
  const fresh = [...groupBy(found, ({ fingerprint }) => fingerprint).values()]
    .filter(([first]) => !earlier.some((each) => isKnown(first, each)))
    .map(([first]): Finding => withNote({ ...first, deepOnly: 'furtherRun' as const }, GUARDED_NOTE));
  const { baseline } = options;
  const findings =
    baseline === undefined || expectsFailure ? fresh : compareFurtherFindings(file, baseline, place, fresh);
  return {
    findings,
    failures: formatFailures(
      findings.filter(({ verdict }) => verdict === 'fails'),
      rootDir,
    ),
  };
}

function describeStops(
  file: TestFile,
  places: PlaceToGuard[],
  stopOf: (place: PlaceToGuard) => string | undefined,
): string[] {
  return [...groupBy(places, stopOf)].flatMap(([stop, same]) =>
    stop
      ? oneLine(`The deep level could not check every read of ${namePlaces(same, file)}: a guarded run ${stop}.`)
      : [],
  );
}

/** Checks the reads of these places and whether the fill decides them, and adds that to the result and the record. */
export async function guardFile(ran: RanFile, first: FirstRun, places: PlaceToGuard[]): Promise<void> {
  const { file } = ran;
  const { notices } = first.record;
  if (isDebugged()) return void notices.push(...describeStops(file, places, () => 'cannot start under a debugger'));

  const isOff = file.project.options.guardPages === 'off';
  const run: RunGuarded = (plan) => runGuarded(ran, isOff ? { ...plan, placement: 'none' } : plan);
  const reads = await checkReads(places, run, CAN_WATCH);
  const dependent = await findDependent(places, reads, run);
  const entryOf = entriesOf(first.record);
  const judgements = places.map((each) => {
    const { place, placeId } = each;
    const { findings, failures } = judge(
      file,
      each,
      reads.get(placeId)?.findings ?? [],
      entryOf(place)?.findings ?? [],
    );
    const warnings = dependent.filter(({ test }) => test === each).map((dependence) => warnOfFill(file, dependence));
    return { place, placeId, findings: [...findings, ...warnings], failures };
  });
  addFindings(first, judgements);

  const failing = new Set(judgements.filter(({ failures }) => failures.length > 0).map(({ placeId }) => placeId));
  const stopOf = ({ placeId }: PlaceToGuard): string | undefined =>
    isOff || failing.has(placeId) ? undefined : reads.get(placeId)?.stop;
  const ofCore = [...new Set([...reads.values()].flatMap((each) => each.notices))]
    .filter((notice) => !notices.includes(notice))
    .map((notice) => {
      const told = places.filter(({ placeId }) => reads.get(placeId)?.notices.includes(notice));
      return oneLine(`${notice} That was in a guarded run of ${namePlaces(told, file)}.`);
    });
  notices.push(...describeStops(file, places, stopOf), ...ofCore);
}
