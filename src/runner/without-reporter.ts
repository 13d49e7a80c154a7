// A user's `reporters` replace those of the preset, and a preset inside a project has no say in them at all.
import path from 'node:path';
import type { Test } from '@jest/test-result';
import { takeRunNotices } from './run-notices';
import type { RunRequest } from './run-request';
import type { Task } from './task';

const REMEDY = 'add "jest-mpatrol/reporter" to "reporters" in the root config';

function noteWhatIsMissed({ globalConfig, tests }: RunRequest, tasks: Task[]): string[] {
  const notices: string[] = [];
  const configs = new Set(tests.map(({ context }) => context.config));
  if (configs.size < globalConfig.projects.length) {
    const names = [...configs].map(({ displayName, rootDir }) => `"${displayName?.name ?? path.basename(rootDir)}"`);
    notices.push(`No project but ${names.join(', ')} was checked. To have those that ran unchecked named, ${REMEDY}.`);
  }
  if (tasks.some(({ options }) => options.reports.length > 0)) {
    notices.push(`No report was written. To have them, ${REMEDY}.`);
  }
  return notices;
}

/** Nobody else would show the run's notices, or fail it for what belongs to no test. */
export async function speakForReporter(request: RunRequest, tasks: Task[]): Promise<void> {
  const { tests, events } = request;
  const { notices, failures } = takeRunNotices();
  for (const notice of [...notices, ...noteWhatIsMissed(request, tasks)])
    process.stderr.write(`jest-mpatrol: ${notice}\n`);
  for (const message of failures) {
    const named = tests.find((test) => message.includes(path.relative(test.context.config.rootDir, test.path)));
    const test = named ?? (tests[0] as Test);
    await events.emit('test-file-start', [test]);
    await events.emit('test-file-failure', [test, { message, stack: '' }]);
  }
}
