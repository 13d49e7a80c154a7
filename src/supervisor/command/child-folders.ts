import type { Children, ProcessVerdict } from '../../session/children';
import { readProcesses, waitForProcesses } from './read-processes';
import { checkedEnvironment, createRunFolder, uncheckedEnvironment, type RunSettings } from './run-folder';

/** Gives each program that a test spawns a run folder of its own, inside that of the test's process. */
export class ChildFolders implements Children {
  readonly #settings: RunSettings;

  constructor(
    private readonly folder: string,
    { core, project }: RunSettings,
  ) {
    // The baseline has the findings under the test.
    const options = { ...project.options, baseline: undefined };
    this.#settings = { core, project: { ...project, options }, isOfTest: true };
  }

  prepare(env: NodeJS.ProcessEnv, forWhom: 'test' | 'run' | 'nobody'): ReturnType<Children['prepare']> {
    if (forWhom === 'nobody') return { env: uncheckedEnvironment(env) };
    if (forWhom === 'run') return { env: checkedEnvironment(this.folder, env) };
    const folder = createRunFolder(this.folder, this.#settings);
    return { env: checkedEnvironment(folder, env), folder };
  }

  waitFor(folders: string[]): Promise<void> {
    return waitForProcesses(folders);
  }

  read(folder: string): ProcessVerdict[] {
    const { judgeWholeProcess } = module.require('./judge-process') as typeof import('./judge-process');
    return readProcesses(folder).map((logged) => judgeWholeProcess(logged, this.#settings.project));
  }
}
