// Jest gives a runner no way to speak to a reporter, but both live in its main process.

import type { Config } from '@jest/types';
import path from 'node:path';

const RUNNER = path.join(__dirname, 'runner.js');

export interface RunNotices {
  /** Sentences about the whole run, for the summary. */
  notices: string[];
  /** Problems that belong to no test file. Whoever takes them must fail the run. */
  failures: string[];
}

const notices = new Set<string>();
const failures = new Set<string>();

export function addRunNotice(sentence: string): void {
  notices.add(sentence);
}

export function addRunFailure(message: string): void {
  failures.add(message);
}

/** Jest shows a runner only its own projects, so it takes the reporter to see the others. */
export function noteIfUnchecked({ runner, displayName, rootDir }: Config.ProjectConfig): void {
  if (runner === RUNNER) return;
  const name = displayName?.name ?? path.basename(rootDir);
  addRunNotice(`The project "${name}" ran unchecked: it needs the preset, or withMpatrol, in its own config.`);
}

/** Hands over what was added since the last call, so that each run of watch mode starts empty. */
export function takeRunNotices(): RunNotices {
  const taken = { notices: [...notices], failures: [...failures] };
  notices.clear();
  failures.clear();
  return taken;
}
