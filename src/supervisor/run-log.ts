// What is said of the run as a whole. It is the process's own, since a host's reporter may have no way to its runner.

export const runLog = {
  /** Sentences for the summary. */
  notices: new Set<string>(),
  /** Problems that belong to no test file. Whoever takes them must fail the run. */
  failures: new Set<string>(),
};

/** Hands over what was added since the last call, so that each run of watch mode starts empty. */
export function takeRunLog(): { notices: string[]; failures: string[] } {
  const taken = { notices: [...runLog.notices], failures: [...runLog.failures] };
  runLog.notices.clear();
  runLog.failures.clear();
  return taken;
}

/** Stops the whole run. A test runner prints an error's stack, and our own frames would tell the user nothing. */
export class RunError extends Error {
  constructor(message: string) {
    super(message.startsWith('jest-mpatrol') ? message : `jest-mpatrol: ${message}`);
    this.stack = this.message;
  }
}

/** For a sentence that names us already. */
export const withoutOurName = ({ message }: Error): string => message.replace(/^jest-mpatrol: /, '');
