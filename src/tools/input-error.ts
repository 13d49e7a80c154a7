/** A fault in a file that the user named. A command prints its message, without a stack. */
export class InputError extends Error {}

/** A fault in the arguments. */
export class UsageError extends InputError {}
