// Node cannot exec, so it stays behind as the program's parent, and hides that as well as it can.
import { spawn, type StdioOptions } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { constants } from 'node:os';

const FROM_TERMINAL: NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
const PASSED_ON: NodeJS.Signals[] = [...FROM_TERMINAL, 'SIGHUP', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM', 'SIGABRT'];
const DUMPS_CORE = /^SIG(QUIT|ILL|TRAP|ABRT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/;

/** Empty where there is no such file. */
function askProc<T>(read: () => T): T | '' {
  try {
    return read();
  } catch {
    return '';
  }
}

/** Node marks what it inherits as close-on-exec. Its own descriptors are anonymous, or both ends of a pipe. */
function inheritedDescriptors(): StdioOptions {
  const open = [...askProc(() => readdirSync('/proc/self/fd'))].map((name) => ({
    descriptor: Number(name),
    target: askProc(() => readlinkSync(`/proc/self/fd/${name}`)),
  }));
  const isStandard = (target: string): boolean => open.some((one) => one.descriptor < 3 && one.target === target);
  const isOwnPipe = (target: string): boolean =>
    target.startsWith('pipe:') && !isStandard(target) && open.filter((one) => one.target === target).length > 1;
  const stdio: number[] = [0, 1, 2];
  for (const { descriptor, target } of open) {
    if (target !== '' && !target.startsWith('anon_inode:') && !isOwnPipe(target)) stdio[descriptor] = descriptor;
  }
  return Array.from(stdio, (descriptor) => descriptor ?? 'ignore');
}

function isInForeground(): boolean {
  const status = askProc(() => readFileSync('/proc/self/stat', 'utf8'));
  const [, , group, , , foregroundGroup] = status.slice(status.lastIndexOf(')') + 2).split(' ');
  return group === foregroundGroup;
}

function endBy(signal: NodeJS.Signals): void {
  process.exitCode = 128 + constants.signals[signal];
  const mayDump = !/^Max core file size +0 /m.test(askProc(() => readFileSync('/proc/self/limits', 'utf8')));
  // A dump of this process would overwrite the program's.
  if (mayDump && DUMPS_CORE.test(signal)) return;
  // Removing the last listener restores the default action, also where Node had set another.
  if (signal !== 'SIGKILL') process.on(signal, () => {}).removeAllListeners(signal);
  process.kill(process.pid, signal);
}

/** Ends as the program ends: with its status, or by its signal. Just before, it calls `onEnd`, which must not throw. */
export function runProgram(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  onEnd: (ran: boolean) => void,
): void {
  // The listeners come first, or a signal could end this process and leave the program running.
  for (const signal of PASSED_ON) {
    process.on(signal, () => (FROM_TERMINAL.includes(signal) && isInForeground()) || child.kill(signal));
  }
  const child = spawn(program, args, { env, stdio: inheritedDescriptors() });
  child.on('error', ({ code, message }: NodeJS.ErrnoException) => {
    const reason = code === 'ENOENT' ? 'command not found' : code === 'EACCES' ? 'permission denied' : message;
    console.error(`mpatrol: cannot run ${program}: ${reason}`);
    process.exitCode = code === 'ENOENT' ? 127 : 126;
    if (child.pid === undefined) onEnd(false);
  });
  child.on('exit', (status, signal) => {
    onEnd(true);
    if (signal) endBy(signal);
    else process.exitCode = status ?? 1;
  });
}
