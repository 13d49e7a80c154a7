import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { replaceFile, withLock } from '../install/shared-files';
import { count, displayPath, oneLine } from '../messages/words';
import type { Project } from '../options/types';
import type { FileRecord } from '../records/run';
import { isUpdatingBaseline, readBaseline } from '../session/user-files';
import { fileKey, formatBaseline, pathOfKey, type Baseline, type FileEntries } from '../verdicts/baseline/format';
import { findFixes, listShown, updateEntries } from '../verdicts/baseline/update';
import { runLog } from './run-log';

const MOST_FIXES = 20;

export interface FinishedFile {
  record: FileRecord;
  /** Every test of it ran. Only then is a missing test known to be gone. */
  ranWhole: boolean;
}

/** Reads, changes and replaces the baseline in one step. Shards that end together take turns, and lose no entries. */
export async function changeBaseline(path: string, change: (baseline: Baseline) => void): Promise<void> {
  const target = existsSync(path) ? realpathSync(path) : path;
  mkdirSync(dirname(target), { recursive: true });
  await withLock(target, () => {
    const baseline = readBaseline(target);
    change(baseline);
    replaceFile(target, formatBaseline(baseline), { flush: true });
  });
}

function entriesOf(baseline: Baseline, file: FileRecord, path: string): FileEntries {
  return baseline.get(fileKey(file, path)) ?? new Map();
}

function listFixes(path: string, files: FileRecord[], { options, rootDir }: Project): string[] {
  const baseline = readBaseline(path);
  const shown = listShown(files);
  const fixes = files.flatMap((file) =>
    findFixes(entriesOf(baseline, file, path), file, options, shown).map(({ test, finding }) =>
      oneLine(
        `Fixed since the baseline: ${finding.kind}, ${finding.what} (${displayPath(file.path, rootDir)}: ${test})`,
      ),
    ),
  );
  if (fixes.length === 0) return [];
  const advice = `${count(fixes.length, 'finding')} of the baseline no longer show${fixes.length === 1 ? 's' : ''}. To keep it so, put MPATROL_UPDATE=1 before the test command.`;
  return [...fixes.sort().slice(0, MOST_FIXES), advice];
}

async function update(path: string, finished: FinishedFile[], { options, rootDir }: Project): Promise<string> {
  let known = 0;
  await changeBaseline(path, (baseline) => {
    for (const { record: file, ranWhole } of finished) {
      const how = { leaks: options.leaks, level: options.level, ranWhole };
      baseline.set(fileKey(file, path), updateEntries(entriesOf(baseline, file, path), file, how));
    }
    for (const [key, entries] of baseline) {
      if (entries.size === 0 || !existsSync(pathOfKey(key, path))) baseline.delete(key);
      else for (const { findings } of entries.values()) known += findings.length;
    }
  });
  return `Wrote the baseline ${displayPath(path, rootDir)}, with ${count(known, 'known finding')}. No test failed for those in this run.`;
}

/** Ends the run of one project: writes its baseline, or lists what has been fixed since. */
export async function concludeBaseline(project: Project, finished: FinishedFile[]): Promise<void> {
  const { baseline } = project.options;
  if (baseline === undefined && isUpdatingBaseline()) {
    runLog.notices.add("MPATROL_UPDATE=1 wrote nothing, because the option 'baseline' names no file.");
  }
  const files = finished.map(({ record }) => record);
  if (baseline === undefined || files.length === 0) return;
  try {
    if (isUpdatingBaseline()) runLog.notices.add(await update(baseline, finished, project));
    else for (const notice of listFixes(baseline, files, project)) runLog.notices.add(notice);
  } catch (error) {
    const lead = isUpdatingBaseline() ? `The baseline ${baseline} was left as it was: ` : '';
    runLog.failures.add(lead + (error as Error).message);
  }
}
