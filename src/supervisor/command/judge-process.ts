// What a process has left that its sessions could not say: how it died, and what went unchecked.
import { addonName } from '../../messages/frames';
import { namePlace } from '../../messages/places';
import { displayPath, oneLine } from '../../messages/words';
import type { Project, TestFile } from '../../options/types';
import { withNote } from '../../records/finding';
import { TOP_LEVEL, type FileRecord, type TestRecord } from '../../records/run';
import type { ProcessVerdict } from '../../session/children';
import { recordCrashes } from '../../session/file-record';
import { judgeCrash, judgeMisuseAtExit, type Judged } from '../worker-faults';
import type { LoggedProcess } from './read-processes';

const AFTER_VERDICT = 'It happened as the process ended, when no more JavaScript ran.';

/** A process with no native code of the user's may abort or overflow its stack as it likes. */
function hasCrashedNatively(logged: LoggedProcess): boolean {
  const { crash } = logged.exit;
  if (!crash || logged.isAlive) return false;
  const isInAddon = Object.values(crash.stacks).some((frames) => frames.some(({ owner }) => owner === 'addon'));
  // With no addon on its stack, an abort is process.abort(), or JavaScript's heap that is full.
  return isInAddon || crash.misuse.length > 0 || (logged.hasAddon && crash.cause !== 'SIGABRT');
}

/** What the core has found since the process's last session gave its result. */
export function judgeEnd(logged: LoggedProcess, file: TestFile): Judged[] {
  const { crash, entry } = logged.exit;
  if (!crash || !hasCrashedNatively(logged)) return [];
  const hasExited = crash.cause === 'exit' && entry?.phase === 'exiting';
  return hasExited ? judgeMisuseAtExit(crash, [file], []) : [judgeCrash(logged.exit, file.project)];
}

function addEnd(logged: LoggedProcess, record: FileRecord, project: Project): void {
  const [top] = record.tests as [TestRecord];
  for (const { findings, failures, uses } of judgeEnd(logged, { path: record.path, project })) {
    top.findings.push(...findings.map((finding) => withNote(finding, AFTER_VERDICT)));
    if (failures.length > 0) top.status = 'failed';
    record.suppressions.push(...uses);
  }
}

function explainSilence({ isAlive, isCut, exit: { entry, crash } }: LoggedProcess): string {
  if (isCut) return 'its log was cut short';
  if (isAlive) return 'it was still running';
  if (crash) return `Node itself ended it with ${crash.cause}`;
  return entry?.phase === 'exiting'
    ? 'no test file or script was seen in it'
    : 'it was killed, or too busy to answer a signal';
}

/** For a process that has neither given a result nor crashed in native code. */
export function describeUnjudged(logged: LoggedProcess, rootDir: string): string {
  const { entry } = logged.exit;
  const place = entry?.phase === 'running' && entry.place.kind !== 'topLevel' ? entry.place : undefined;
  const where = place ? ` in ${namePlace(place)}${place.path ? ` of ${displayPath(place.path, rootDir)}` : ''}` : '';
  return oneLine(`A process went unchecked, because ${explainSilence(logged)}${where}: ${logged.command}`);
}

export function listNotices({ notices, addons }: LoggedProcess): string[] {
  const tooling = [...addons].flatMap(([path, loadedBy]) => (loadedBy === 'tooling' ? addonName(path) : []));
  return [
    ...notices,
    ...tooling.map((name) => `The addon ${name} was left alone where the test runner or a loader had loaded it.`),
  ];
}

/** For a process in which no test runner has shown itself. */
export function judgeWholeProcess(logged: LoggedProcess, project: Project): ProcessVerdict {
  const { command, sessions, script, failures } = logged;
  const notices = listNotices(logged);
  const session = sessions.at(-1);
  if (session?.result) {
    const { record, errors, runFailures } = session.result;
    addEnd(logged, record, project);
    if (record.tests.some(({ touchedNative, totals }) => touchedNative && totals.blocks === 0)) {
      const name = displayPath(record.path, project.rootDir);
      notices.push(
        oneLine(`${name} made no native block of its own. What a module makes as it loads is never a leak.`),
      );
    }
    return {
      command,
      record,
      notices: [...notices, ...record.notices],
      failures: [...failures, ...errors, ...runFailures],
    };
  }
  if (hasCrashedNatively(logged)) {
    const { uses, ...crash } = judgeCrash(logged.exit, project);
    const crashed = recordCrashes({ path: session?.path ?? script, project }, [{ ...crash, place: TOP_LEVEL }]);
    const unscanned = oneLine(`A process has crashed, so its leaks went unchecked: ${command}`);
    return {
      command,
      record: { ...crashed, isProcess: true, suppressions: uses },
      notices: [...notices, unscanned],
      failures,
    };
  }
  const hasOnlyLed = logged.hasWorkers && logged.exit.entry?.phase === 'exiting';
  if (!logged.hasAddon || hasOnlyLed) return { command, notices, failures };
  return { command, notices: [...notices, describeUnjudged(logged, project.rootDir)], failures, isUnchecked: true };
}
