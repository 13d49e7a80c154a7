import type { CodeFlow, Location, Log, Notification, Result, Stack as SarifStack } from 'sarif';
import { diagnose, ruleOf, type TitledStack } from '../../messages/diagnose';
import { formatFrame } from '../../messages/frames';
import { shortFrameName } from '../../messages/shorten-name';
import { oneLine } from '../../messages/words';
import { groupBy } from '../../records/group-by';
import { digest } from '../../verdicts/fingerprint';
import { collectBugs, needsAttention, originOf, writeToBuffer, type Bug } from '../bugs';
import { noticesOf } from '../overview';
import { fullName } from '../places';
import { explainInRepo, locateInRepo, repoPath, stepsInRepo, type RepoLocation, type Step } from '../repo-location';
import type { Report } from '../report';
import { SARIF_RULES } from './sarif-rules';

const MOST_RELATED = 10;

const escapeBrackets = (text: string): string => text.replace(/[[\]\\]/g, '\\$&');
const escapeBraces = (text: string): string => text.replace(/[{}]/g, '$&$&');

/** In SARIF, square brackets can make a link, and braces a placeholder. */
function plainText(text: string): { text: string } {
  return { text: escapeBraces(text.includes('](') ? escapeBrackets(text) : text) };
}

function toLocation({ path, line }: RepoLocation): Location {
  // Encoding would throw on half of a surrogate pair, which the way through a Buffer replaces.
  const uri = Buffer.from(path).toString().split('/').map(encodeURIComponent).join('/');
  return { physicalLocation: { artifactLocation: { uri, uriBaseId: '%SRCROOT%' }, region: { startLine: line || 1 } } };
}

function toStack({ title, stack }: TitledStack, report: Report): SarifStack {
  return {
    ...(title && { message: plainText(title) }),
    frames: stack.frames.map((frame) => {
      const path = frame.file && repoPath(frame.file, report);
      const message = plainText(formatFrame(frame, report.repoRoot));
      return { location: { ...(path && toLocation({ path, line: frame.line })), message } };
    }),
  };
}

/** Bugs that differ only in their JavaScript line are told apart by their test, since lines move. */
function fingerprintOf({ finding, byCaller, places }: Bug, { repoRoot }: Report): string {
  return byCaller ? digest([finding.fingerprint, fullName(places[0], repoRoot)]) : finding.fingerprint;
}

/** From the test's line inward. GitHub shows no title of a flow, so the last step has it too. */
function toCodeFlow({ title, stack }: TitledStack, report: Report): CodeFlow[] {
  const steps = stepsInRepo(stack, report).reverse();
  const locations = steps.map((step, index) => {
    const text = title && index === steps.length - 1 ? `${title}: ${step.label}` : step.label;
    return { location: { ...toLocation(step), message: plainText(text) } };
  });
  return steps.length > 0 ? [{ ...(title && { message: plainText(title) }), threadFlows: [{ locations }] }] : [];
}

/** The other lines that a reader needs: that of each stack, such as the allocation, and each JavaScript caller. */
function findRelated(bug: Bug, report: Report): Step[] {
  const keyOf = ({ path, line }: RepoLocation): string => `${line}:${path}`;
  const own = keyOf(locateInRepo(bug, report));
  const ofStacks = diagnose(bug.finding).stacks.flatMap(({ title, stack }) => {
    const [step] = stepsInRepo(stack, report);
    return step && title ? { ...step, label: title } : [];
  });
  const ofCallers = [...bug.callers.values()]
    .flatMap((calledFrom) => stepsInRepo({ frames: [], calledFrom }, report))
    .map((step) => ({ ...step, label: `Called from ${step.label}` }));
  const others = [...ofStacks, ...ofCallers].filter((step) => keyOf(step) !== own);
  return [...groupBy(others, keyOf).values()].map(([first]) => first).slice(0, MOST_RELATED);
}

/** The fingerprint, with the name of the bug's origin where it has one. */
function alertKey(bug: Bug, report: Report): string {
  const origin = originOf(bug.finding);
  const name = (origin && shortFrameName(origin)) ?? writeToBuffer(bug.finding)?.method;
  return name ? digest([fingerprintOf(bug, report), name]) : fingerprintOf(bug, report);
}

/** GitHub tells alerts apart by this alone, so bugs that nothing else does are numbered, in the order of their lines. */
function lineHashes(bugs: Bug[], report: Report): Map<Bug, string> {
  const inOrder = bugs
    .map((bug) => ({ bug, ...locateInRepo(bug, report) }))
    .sort((a, b) => Number(a.path > b.path) - Number(a.path < b.path) || (a.line ?? 0) - (b.line ?? 0));
  return new Map(
    [...groupBy(inOrder, ({ bug }) => alertKey(bug, report))].flatMap(([key, same]) =>
      same.map(({ bug }, index) => [bug, `${key}:${index + 1}`] as const),
    ),
  );
}

function toResult(bug: Bug, lineHash: string, report: Report): Result {
  const { finding } = bug;
  const titled = diagnose(finding).stacks;
  const stacks = titled.filter(({ stack }) => stack.frames.length > 0).map((stack) => toStack(stack, report));
  const related = findRelated(bug, report);
  // GitHub shows a related location only where the message links to it.
  const links = related.map(({ label }, index) => `[${escapeBraces(escapeBrackets(oneLine(label)))}](${index + 1})`);
  const { text } = plainText(explainInRepo(bug, report));
  return {
    ruleId: ruleOf(finding),
    level: finding.verdict === 'fails' ? 'error' : finding.verdict === 'known' ? 'note' : 'warning',
    message: { text: links.length > 0 ? `${text}\nSee: ${links.join(' · ')}` : text },
    locations: [toLocation(locateInRepo(bug, report))],
    partialFingerprints: { 'mpatrol/v1': fingerprintOf(bug, report), primaryLocationLineHash: lineHash },
    occurrenceCount: bug.places.length,
    codeFlows: titled.flatMap((stack) => toCodeFlow(stack, report)),
    relatedLocations: related.map((step, index) => ({
      id: index + 1,
      ...toLocation(step),
      message: plainText(step.label),
    })),
    // The schema wants the stacks of a result to differ.
    stacks: [...new Map(stacks.map((stack) => [JSON.stringify(stack), stack])).values()],
  };
}

export function renderSarif(report: Report): string {
  const bugs = collectBugs(report).filter((bug) => needsAttention(bug) || bug.finding.verdict === 'known');
  const hashes = lineHashes(bugs, report);
  const notify = (level: Notification.level) => (text: string) => ({ level, message: plainText(text) });
  const log: Log = {
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [
      {
        tool: { driver: { name: 'jest-mpatrol', rules: SARIF_RULES } },
        invocations: [
          {
            // A code host would take an empty list of results from an unchecked run for bugs that were fixed.
            executionSuccessful: report.files.length > 0,
            toolExecutionNotifications: [
              ...report.failures.map(notify('error')),
              ...noticesOf(report).map(notify('warning')),
            ],
          },
        ],
        results: bugs.map((bug) => toResult(bug, hashes.get(bug) as string, report)),
      },
    ],
  };
  return `${JSON.stringify(log, null, 2)}\n`;
}
