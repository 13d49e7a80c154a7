// The preset's runner takes this file out of `setupFilesAfterEnv`, so only a run under another runner gets here.
throw new Error(
  'jest-mpatrol cannot check this file, because the "runner" option replaces the runner of the preset.\n' +
    'Remove "runner" from the Jest config and the command line, or set it to "jest-mpatrol/runner".',
);
