// How the supervisor speaks of the run as a whole.

export interface RunLog {
  /** Sentences for the summary. */
  notices: Set<string>;
  /** Problems that belong to no test file. Whoever shows them must fail the run. */
  failures: Set<string>;
}

/** Stops the whole run. A test runner prints an error's stack, and our own frames would tell the user nothing. */
export class RunError extends Error {
  constructor(message: string) {
    super(message.startsWith('jest-mpatrol') ? message : `jest-mpatrol: ${message}`);
    this.stack = this.message;
  }
}
