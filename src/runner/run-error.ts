/** Stops the whole run. Jest prints an error's stack, and our own frames would tell the user nothing. */
export class RunError extends Error {
  constructor(message: string) {
    super(message.startsWith('jest-mpatrol') ? message : `jest-mpatrol: ${message}`);
    this.stack = this.message;
  }
}
