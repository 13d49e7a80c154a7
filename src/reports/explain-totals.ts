// A test's totals and its findings count different things. These sentences say why, wherever they seem to disagree.
import { joinFindings, type Joined } from '../messages/join-findings';
import { count } from '../messages/words';
import type { BlockGroup, Finding, GrowthFinding } from '../records/finding';
import { sumAmounts, type TestRecord } from '../records/run';

export interface TotalsNote {
  /** The heading of the figure. */
  column: string;
  text: string;
}

const COLUMNS = { lost: 'Lost', retained: 'Retained' };

type State = keyof typeof COLUMNS;

const bytesOf = (groups: BlockGroup[]): number => sumAmounts(groups).bytes;
const isFurther = ({ deepOnly }: Finding): boolean => deepOnly === 'furtherRun';

/** What some findings say is lost or retained, as far as totals count that. */
function groupsOf(findings: Finding[], state: State): BlockGroup[] {
  return findings
    .flatMap((finding) => ('holds' in finding && finding.kind === state ? [finding, ...finding.holds] : []))
    .filter(({ resource }) => resource === 'block' || resource === 'handle');
}

export function lacksTotals({ findings, totals, liveBytes }: TestRecord): boolean {
  return findings.some(({ kind }) => kind === 'crash') && totals.blocks === 0 && liveBytes === 0;
}

export function explainGrowth(finding: GrowthFinding & Joined): string {
  const { resource } = finding;
  const { blocks, bytes } = sumAmounts([finding, ...(finding.others ?? [])]);
  const amount = bytes > 0 && resource !== 'handle' ? count(bytes, 'byte') : count(blocks, resource);
  const measured = `The growth of ${amount} was measured over ${count(finding.runs, isFurther(finding) ? 'further run' : 'run')}`;
  if (resource === 'mapping' || resource === 'descriptor')
    return `${measured}. The test's figures count no ${resource}s.`;
  return isFurther(finding)
    ? `${measured}. The test's figures are those of its first run alone.`
    : `${measured} of a check. Retained is what the whole test, with any earlier runs, still had when its file ended.`;
}

/** Why a figure has bytes that the test's `Bytes` lacks. */
function explainUnallocated({ findings, sites }: TestRecord, state: State): string[] {
  const own = groupsOf(
    findings.filter((finding) => !isFurther(finding)),
    state,
  );
  const handles = own.filter(({ resource }) => resource === 'handle');
  const beyond = sites.reduce((sum, site) => sum + Math.max(0, site[state].bytes - site.allocated.bytes), 0);
  if (beyond === 0) return [];
  const lead = `${COLUMNS[state]} has ${count(beyond, 'byte')} that Bytes lacks`;
  return beyond === bytesOf(handles)
    ? [`${lead}: Node allocated them, for ${count(sumAmounts(handles).blocks, 'handle')}.`]
    : [`${lead}: Node allocated them for handles, or they were allocated after the test had ended.`];
}

/** Why a figure is not the sum of the test's findings. */
function explainFindings({ findings, totals }: TestRecord, state: State): string[] {
  const further = bytesOf(groupsOf(findings.filter(isFurther), state));
  const found = bytesOf(groupsOf(findings, state)) - further;
  const { bytes } = totals[state];
  const compared = `${COLUMNS[state]} is ${count(bytes, 'byte')}, and the findings have ${found}`;
  const sentences = [
    further > 0 && `Further runs ${state} ${count(further, 'byte')}. The figures are those of the first run alone.`,
    found > bytes && `${compared}. The figures leave out spawned processes, earlier attempts and other files.`,
    // Most retained memory has no finding, and needs no word on that.
    found < bytes &&
      (state === 'lost' || found > 0) &&
      `${compared}. The rest got no leak verdict: it was made in a warm-up, say, or by a test that failed otherwise.`,
  ];
  return sentences.flatMap((sentence) => sentence || []);
}

export function explainTotals(test: TestRecord): TotalsNote[] {
  if (lacksTotals(test)) return [{ column: 'Bytes', text: 'The process that crashed has left no figures.' }];
  const growth = joinFindings(test.findings).flatMap((finding) =>
    finding.kind === 'growth' ? explainGrowth(finding) : [],
  );
  const notesOn = (state: State, more: string[]): TotalsNote[] =>
    [...more, ...explainUnallocated(test, state), ...explainFindings(test, state)].map((text) => ({
      column: COLUMNS[state],
      text,
    }));
  return [...notesOn('retained', growth), ...notesOn('lost', [])];
}
