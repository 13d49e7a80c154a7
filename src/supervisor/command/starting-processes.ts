// A process has no log until it runs on the core. For the time before that, its parent leaves a note in the folder.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { newStem, processOf, tryTo } from './process-log';

export function noteStarting(folder: string, pid: number, command: string): void {
  tryTo(() => writeFileSync(`${newStem(folder, pid)}.starting`, command));
}

/** The command of a living process since whose start no log has begun. */
export function findStarting(folder: string): string | undefined {
  const isStarting = (name: string): boolean => name.endsWith('.starting') && processOf(path.parse(name).name).isAlive;
  const latest = readdirSync(folder)
    .sort()
    .findLast((name) => name.endsWith('.log') || isStarting(name));
  return latest?.endsWith('.starting') ? readFileSync(path.join(folder, latest), 'utf8') : undefined;
}
