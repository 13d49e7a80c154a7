import { oneLine } from '../../messages/words';
import type { Children, ProcessVerdict } from '../../session/children';
import type { Spawn } from '../../session/process/spawned-nodes';
import { readProcesses, waitForProcesses } from './read-processes';
import { checkedEnvironment, createRunFolder, uncheckedEnvironment, type RunSettings } from './run-folder';
import { findStarting, noteStarting } from './starting-processes';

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

  prepare({ env, nodeCommand }: Spawn, forWhom: 'test' | 'run' | 'nobody'): ReturnType<Children['prepare']> {
    if (forWhom === 'nobody') return { env: uncheckedEnvironment(env) };
    const folder = forWhom === 'run' ? this.folder : createRunFolder(this.folder, this.#settings);
    return {
      env: checkedEnvironment(folder, env),
      onStart: (pid) => nodeCommand !== undefined && noteStarting(folder, pid, nodeCommand),
      ...(forWhom === 'test' && { folder }),
    };
  }

  waitFor(folders: string[]): Promise<void> {
    return waitForProcesses(folders);
  }

  read(folder: string): ProcessVerdict[] {
    const { judgeWholeProcess } = module.require('./judge-process') as typeof import('./judge-process');
    const verdicts = readProcesses(folder).map((logged) => judgeWholeProcess(logged, this.#settings.project));
    const command = findStarting(folder);
    if (command === undefined) return verdicts;
    const notice = oneLine(`A process went unchecked, because it was still starting: ${command}`);
    return [...verdicts, { command, notices: [notice], failures: [] }];
  }
}
