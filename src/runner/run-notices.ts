// Jest gives a runner no way to speak to a reporter, but both live in its main process.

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

/** Hands over what was added since the last call, so that each run of watch mode starts empty. */
export function takeRunNotices(): RunNotices {
  const taken = { notices: [...notices], failures: [...failures] };
  notices.clear();
  failures.clear();
  return taken;
}
