import { existsSync } from 'node:fs';
import { count, displayPath, oneLine } from '../messages/words';
import type { Options } from '../options/types';
import type { FileRecord } from '../records/run';
import { fileKey, pathOfKey, type Baseline, type FileEntries } from '../verdicts/baseline/format';
import { findFixes, listShown, updateEntries } from '../verdicts/baseline/update';
import { isUpdatingBaseline, readBaseline } from './user-files';
import { changeBaseline } from './write-baseline';

const MOST_FIXES = 20;

/** The project that the files belong to. */
export interface RunProject {
  options: Options;
  rootDir: string;
  /** The paths of the files in which every test ran. Only there is a missing test known to be gone. */
  ranWhole: string[];
}

export interface RunConclusion {
  notices: string[];
  /** Each of them fails the run. */
  failures: string[];
}

function entriesOf(baseline: Baseline, file: FileRecord, path: string): FileEntries {
  return baseline.get(fileKey(file, path)) ?? new Map();
}

function listFixes(path: string, files: FileRecord[], { options, rootDir }: RunProject): string[] {
  const baseline = readBaseline(path);
  const shown = listShown(files);
  const fixes = files.flatMap((file) =>
    findFixes(entriesOf(baseline, file, path), file, options.leaks, shown).map(({ test, finding }) =>
      oneLine(
        `Fixed since the baseline: ${finding.kind}, ${finding.what} (${displayPath(file.path, rootDir)}: ${test})`,
      ),
    ),
  );
  if (fixes.length === 0) return [];
  const advice = `${count(fixes.length, 'finding')} of the baseline no longer show${fixes.length === 1 ? 's' : ''}. Run Jest with MPATROL_UPDATE=1 to keep it so.`;
  return [...fixes.sort().slice(0, MOST_FIXES), advice];
}

async function update(path: string, files: FileRecord[], { options, rootDir, ranWhole }: RunProject): Promise<string> {
  let known = 0;
  await changeBaseline(path, (baseline) => {
    for (const file of files) {
      const how = { leaks: options.leaks, ranWhole: ranWhole.includes(file.path) };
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
export async function concludeRun(files: FileRecord[], project: RunProject): Promise<RunConclusion> {
  const { baseline } = project.options;
  if (baseline === undefined) {
    const unwritten = "MPATROL_UPDATE=1 wrote nothing, because the option 'baseline' names no file.";
    return { notices: isUpdatingBaseline() ? [unwritten] : [], failures: [] };
  }
  if (files.length === 0) return { notices: [], failures: [] };
  try {
    const notices = isUpdatingBaseline()
      ? [await update(baseline, files, project)]
      : listFixes(baseline, files, project);
    return { notices, failures: [] };
  } catch (error) {
    const lead = isUpdatingBaseline() ? `The baseline ${baseline} was left as it was: ` : '';
    return { notices: [], failures: [lead + (error as Error).message] };
  }
}
