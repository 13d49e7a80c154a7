import { createRequire } from 'node:module';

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
