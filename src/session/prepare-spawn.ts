import type { FileState } from './file-state';
import type { PreparedSpawn, Spawn } from './process/spawned-nodes';

function forWhom({ runner, options, plan, timeline }: FileState): 'run' | 'test' | 'nobody' {
  if (runner.isProcess?.()) return 'run';
  return options.children && timeline.visits.length > 0 && !plan.repeat && !plan.guarded ? 'test' : 'nobody';
}

/** Gives the environment of a program that is being spawned, where that must change. */
export function prepareSpawn(state: FileState, spawn: Spawn): PreparedSpawn | undefined {
  const { env, nodeCommand, isConfined } = spawn;
  const { timeline, notices, parts, options } = state;
  const whom = isConfined ? 'nobody' : forWhom(state);
  if (whom === 'nobody' && nodeCommand !== undefined && timeline.current) {
    notices.add(`A Node process that a test spawned ran unchecked: ${nodeCommand}`);
    if (!options.children) notices.add('To have such processes checked, set the option children: true.');
  }
  // Any program that has a PATH may go on to start Node.
  if (nodeCommand === undefined && env.PATH === undefined) return undefined;
  const prepared = parts.supervisor.children?.prepare(spawn, whom);
  if (prepared?.folder !== undefined) timeline.intervals.at(-1)?.visit.childFolders.push(prepared.folder);
  return prepared;
}
