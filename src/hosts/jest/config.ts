import { startFirstSpare } from '../../supervisor/spare-worker';
import { findRunningJest, GUARD, REPORTER, RUNNER, workerProgram } from './paths';

interface ProjectConfig {
  runner?: unknown;
  setupFilesAfterEnv?: string[];
  globals?: Record<string, unknown>;
}

interface RootConfig extends ProjectConfig {
  projects?: (string | ProjectConfig)[];
  reporters?: (string | [string, ...unknown[]])[];
}

const RUNS_NO_TESTS = /^--(show-?config|list-?tests|clear-?cache)/i;
const REPLACEABLE_RUNNERS: unknown[] = [undefined, 'jest-runner', 'jest-mpatrol/runner', RUNNER];

function joinProject<T extends ProjectConfig>(project: T): T {
  return { ...project, runner: RUNNER, setupFilesAfterEnv: [GUARD, ...(project.setupFilesAfterEnv ?? [])] };
}

/** A project with a runner of its own, such as a linter's, runs no tests that we could check. */
function joinInline(project: string | ProjectConfig, root: RootConfig): string | ProjectConfig {
  if (typeof project === 'string' || !REPLACEABLE_RUNNERS.includes(project.runner)) return project;
  const [shared, own] = [root.globals?.mpatrol, project.globals?.mpatrol];
  if (shared === undefined) return joinProject(project);
  const mpatrol = typeof shared === 'object' && typeof own === 'object' ? { ...shared, ...own } : (own ?? shared);
  return joinProject({ ...project, globals: { ...project.globals, mpatrol } });
}

function join(config: RootConfig): RootConfig {
  if (!config.projects && !REPLACEABLE_RUNNERS.includes(config.runner)) {
    throw new Error(`jest-mpatrol has a runner of its own, and cannot join the runner ${String(config.runner)}.`);
  }
  const jestCore = findRunningJest();
  if (jestCore && !process.argv.some((flag) => RUNS_NO_TESTS.test(flag))) startFirstSpare(workerProgram(jestCore));
  // Jest would pass the runner's files through the project's transform if they lay outside node_modules, as in a
  // linked package, and were not loaded yet.
  module.require(RUNNER);

  const { projects, reporters = ['default'] } = config;
  const hasReporter = reporters.flat().some((name) => name === REPORTER || name === 'jest-mpatrol/reporter');
  return {
    ...joinProject(config),
    ...(projects && { projects: projects.map((project) => joinInline(project, config)) }),
    reporters: hasReporter ? reporters : [...reporters, REPORTER],
  };
}

/**
 * Adds jest-mpatrol to a Jest config that has a preset already, and to its inline `projects`, which also inherit
 * `globals.mpatrol`. Like Jest, it takes an object, a promise of one, or a function that returns either.
 */
export function withMpatrol<Config extends object>(config: Config): Config {
  if (typeof config === 'function') return (async () => join(await (config as () => Promise<RootConfig>)())) as Config;
  return (config instanceof Promise ? config.then(join) : join(config)) as Config;
}
