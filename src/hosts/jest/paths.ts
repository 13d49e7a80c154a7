// Where the user's Jest is, and the files of ours that it is told to load.
import { createRequire } from 'node:module';
import path from 'node:path';
import type { WorkerProgram } from '../../supervisor/launch';

export const RUNNER = path.join(__dirname, 'runner.js');
export const REPORTER = path.join(__dirname, 'reporter.js');
export const GUARD = path.resolve(__dirname, '../../../preset/guard.js');

/**
 * The entry of the `@jest/core` that runs this process. Jest's other packages are resolved from there, which holds for
 * any version of Jest and for layouts in which a package sees only its own dependencies.
 */
export function findRunningJest(): string | undefined {
  return Object.keys(require.cache).find((file) => /[\\/]@jest[\\/]core[\\/]build[\\/]index\.js$/.test(file));
}

export function findJest(rootDir: string): string {
  return findRunningJest() ?? createRequire(require.resolve('jest', { paths: [rootDir] })).resolve('@jest/core');
}

export function workerProgram(jestCore: string): WorkerProgram {
  return { main: path.join(__dirname, 'start-worker.js'), runner: jestCore, idVariable: 'JEST_WORKER_ID' };
}
