// What /proc says of a process.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** Empty where there is no such file. */
export function askProc<T>(read: () => T): T | '' {
  try {
    return read();
  } catch {
    return '';
  }
}

/** Node marks what it inherits as close-on-exec. Its own descriptors are anonymous, or both ends of a pipe. */
export function inheritedDescriptors(): number[] {
  const open = [...askProc(() => readdirSync('/proc/self/fd'))].map((name) => ({
    descriptor: Number(name),
    target: askProc(() => readlinkSync(`/proc/self/fd/${name}`)),
  }));
  const isStandard = (target: string): boolean => open.some((one) => one.descriptor < 3 && one.target === target);
  const isOwnPipe = (target: string): boolean =>
    target.startsWith('pipe:') && !isStandard(target) && open.filter((one) => one.target === target).length > 1;
  const inherited = open.filter(
    ({ target }) => target !== '' && !target.startsWith('anon_inode:') && !isOwnPipe(target),
  );
  return [...new Set([0, 1, 2, ...inherited.map(({ descriptor }) => descriptor)])];
}

/** The fields of its `stat` file that follow its name, from its state on. */
function statusOf(pid: number | 'self'): string[] {
  const status = askProc(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  return status.slice(status.lastIndexOf(')') + 2).split(' ');
}

export function isInForeground(): boolean {
  const [, , group, , , foregroundGroup] = statusOf('self');
  return group === foregroundGroup;
}

/** Tells a living process from each earlier one that had its id. Nothing for one that has ended. */
export function identityOf(pid: number): string | undefined {
  const { 0: state, 19: startedAt } = statusOf(pid);
  return state === 'Z' || state === 'X' || startedAt === undefined ? undefined : `${startedAt}-${pid}`;
}
