// Node cannot exec, so it stays behind as the program's parent, and hides that as well as it can.
import { spawn, type StdioOptions } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { askProc, inheritedDescriptors, isInForeground } from '../supervisor/proc';

const FROM_TERMINAL: NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
const PASSED_ON: NodeJS.Signals[] = [...FROM_TERMINAL, 'SIGHUP', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM', 'SIGABRT'];
const DUMPS_CORE = /^SIG(QUIT|ILL|TRAP|ABRT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/;

export interface ProgramEnd {
  /** False where it could not be started, which has then been said. */
  ran: boolean;
  status: number;
  signal: NodeJS.Signals | null;
}

/** As a shell gives it. */
const statusOf = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

function inheritedStdio(): StdioOptions {
  const stdio: number[] = [];
  for (const descriptor of inheritedDescriptors()) stdio[descriptor] = descriptor;
  return Array.from(stdio, (descriptor) => descriptor ?? 'ignore');
}

/** Gives the status to end with. Where a signal has ended the program, it ends this process too, if it can. */
export function statusAfter({ status, signal }: ProgramEnd): number {
  if (!signal) return status;
  const mayDump = !/^Max core file size +0 /m.test(askProc(() => readFileSync('/proc/self/limits', 'utf8')));
  // A dump of this process would overwrite the program's.
  if (!(mayDump && DUMPS_CORE.test(signal))) {
    // Removing the last listener restores the default action, also where Node had set another.
    if (signal !== 'SIGKILL') process.on(signal, () => {}).removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  return statusOf(signal);
}

/** `name` is that of our own command. */
export function runProgram(name: string, program: string, args: string[], env: NodeJS.ProcessEnv): Promise<ProgramEnd> {
  // The listeners come first, or a signal could end this process and leave the program running.
  for (const signal of PASSED_ON) {
    process.on(signal, () => (FROM_TERMINAL.includes(signal) && isInForeground()) || child.kill(signal));
  }
  const child = spawn(program, args, { env, stdio: inheritedStdio() });
  return new Promise((resolve) => {
    child.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      const reason = code === 'ENOENT' ? 'command not found' : code === 'EACCES' ? 'permission denied' : message;
      console.error(`${name}: cannot run ${program}: ${reason}`);
      if (child.pid === undefined) resolve({ ran: false, status: code === 'ENOENT' ? 127 : 126, signal: null });
    });
    child.on('exit', (status, signal) =>
      resolve({ ran: true, status: signal ? statusOf(signal) : (status ?? 1), signal }),
    );
  });
}
