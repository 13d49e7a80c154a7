// No test runner shows a command's failures. The supervisor words them from the record, so all that is said goes there.
import { underPlace } from '../../messages/places';
import { displayPath } from '../../messages/words';
import { withNote } from '../../records/finding';
import type { FileRecord } from '../../records/run';
import type { FileResult } from '../../session/file-session';
import type { SessionResult } from '../../supervisor/command/process-log';

/** The error of a check that was not awaited is the message of its findings, and then this. */
const AFTER_FINDINGS = /^Native [^]*\n\n(The test did not await .*)$/;

export function toSessionResult(
  { judgements, ...result }: FileResult,
  rootDir: string,
): Omit<SessionResult, 'testsNotRun' | 'tookMs'> {
  const errors = judgements.flatMap(({ place, findings, errors: own = [] }) =>
    own.flatMap((error) => {
      const [note, last] = [
        AFTER_FINDINGS.exec(error)?.[1],
        findings.findLastIndex(({ verdict }) => verdict === 'fails'),
      ];
      const finding = findings[last];
      if (note === undefined || !finding) {
        return `${displayPath(place.path ?? result.record.path, rootDir)}: ${underPlace(place, error)}`;
      }
      findings[last] = withNote(finding, note);
      return [];
    }),
  );
  return { ...result, errors };
}

export function noteExitCode({ tests }: FileRecord, exitCode: number): void {
  const note = `The process ended with the status ${exitCode}, and may have skipped its clean-up.`;
  for (const { findings } of tests) {
    findings.forEach((finding, index) => finding.kind === 'lost' && (findings[index] = withNote(finding, note)));
  }
}
