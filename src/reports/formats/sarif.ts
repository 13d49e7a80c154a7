import type { Location, Log, Notification, Result, Stack as SarifStack } from 'sarif';
import { diagnose, RULE_TITLES, ruleOf, type TitledStack } from '../../messages/diagnose';
import { formatFrame } from '../../messages/frames';
import { digest } from '../../verdicts/fingerprint';
import { collectBugs, needsAttention, type Bug } from '../bugs';
import { noticesOf } from '../overview';
import { fullName } from '../places';
import { explainInRepo, locateInRepo, repoPath, type RepoLocation } from '../repo-location';
import type { Report } from '../report';

/** In SARIF, square brackets can make a link, and braces a placeholder. */
function plainText(text: string): { text: string } {
  const unlinked = text.includes('](') ? text.replace(/[[\]\\]/g, '\\$&') : text;
  return { text: unlinked.replace(/[{}]/g, '$&$&') };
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

function toResult(bug: Bug, report: Report): Result {
  const { finding } = bug;
  const stacks = diagnose(finding).stacks.map((stack) => toStack(stack, report));
  return {
    ruleId: ruleOf(finding),
    level: finding.verdict === 'fails' ? 'error' : finding.verdict === 'known' ? 'note' : 'warning',
    message: plainText(explainInRepo(bug, report)),
    locations: [toLocation(locateInRepo(bug, report))],
    partialFingerprints: { 'mpatrol/v1': fingerprintOf(bug, report) },
    occurrenceCount: bug.places.length,
    // The schema wants the stacks of a result to differ.
    stacks: [...new Map(stacks.map((stack) => [JSON.stringify(stack), stack])).values()],
  };
}

export function renderSarif(report: Report): string {
  const bugs = collectBugs(report).filter((bug) => needsAttention(bug) || bug.finding.verdict === 'known');
  const notify = (level: Notification.level) => (text: string) => ({ level, message: plainText(text) });
  const log: Log = {
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [
      {
        tool: {
          driver: {
            name: 'jest-mpatrol',
            rules: Object.entries(RULE_TITLES).map(([id, text]) => ({ id, shortDescription: { text } })),
          },
        },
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
        results: bugs.map((bug) => toResult(bug, report)),
      },
    ],
  };
  return `${JSON.stringify(log, null, 2)}\n`;
}
