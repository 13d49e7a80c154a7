import { preloadEnvironment } from '../core/preload';
import type { Options } from '../options/types';
import { THREAD_PRELOAD } from '../session/process/preload-flags';
import type { WorkerSettings } from './protocol';

/** All that is fixed when a worker starts. Two equal launches give workers that can stand in for each other. */
export interface Launch {
  main: string;
  cwd: string;
  execArgv: string[];
  env: NodeJS.ProcessEnv;
  settings: WorkerSettings;
}

/** What a host's workers run. */
export interface WorkerProgram {
  /** The module that calls `serve`. */
  main: string;
  /** The entry of the user's test runner. */
  runner: string;
  /** The variable in which tests find the number of their worker. */
  idVariable: string;
}

const INSPECT = /(?:^|\s)--inspect(?:-brk|-wait)?(?:=(?:(\S+):)?(\S*))?(?=\s|$)/;

const inspectFlag = (): RegExpExecArray | null =>
  INSPECT.exec([process.env.NODE_OPTIONS, ...process.execArgv].join(' '));

export const isDebugged = (): boolean => inspectFlag() !== null;

/** This process holds the debugger's port, so each worker takes one of the next, or any where this one did. */
function debuggerFlags(workerId: number): string[] {
  const flag = inspectFlag();
  if (!flag) return [];
  const [, host = '127.0.0.1', port] = flag;
  return [`--inspect-port=${host}:${port === '0' ? 0 : process.debugPort + workerId}`];
}

/** Where this process was started by `node -e`, the worker must not run that script again. */
function inheritedFlags(): string[] {
  const takesScript = (flag: string | undefined): boolean => /^(-e|-p|-pe|--eval|--print)$/.test(flag ?? '');
  return process.execArgv.filter(
    (flag, index, flags) => !takesScript(flag) && !takesScript(flags[index - 1]) && !/^--(eval|input-type)=/.test(flag),
  );
}

/** A worker writes to a pipe, and would drop the colours that our terminal can show. */
function colourVariables(): NodeJS.ProcessEnv {
  const { stdout, env } = process;
  const refused = process.argv.some((argument) => /^--(no-colors?|colors?=false)$/.test(argument));
  const wanted = process.argv.some((argument) => /^--colors?(=true)?$/.test(argument));
  return env.FORCE_COLOR === undefined && !refused && (wanted || (stdout.isTTY && stdout.hasColors()))
    ? { FORCE_COLOR: '1' }
    : {};
}

/** The variables through which the `core` option reaches a worker's core. */
export function coreVariables({ core, reportDir }: Pick<Options, 'core' | 'reportDir'>): Record<string, string> {
  if (core === '') return {};
  return { MPATROL_OPTIONS: core, LOGDIR: reportDir, PROFDIR: reportDir, TRACEDIR: reportDir };
}

/** `null` is one that is not set. */
export function variablesNow(names: string[], env = process.env): Record<string, string | null> {
  return Object.fromEntries(names.map((name) => [name, env[name] ?? null]));
}

/** Processes that tests start inherit these, and must find them as they would be without the core. */
export function restoreVariables(values: Record<string, string | null>): void {
  for (const [name, value] of Object.entries(values)) {
    if (value === null) Reflect.deleteProperty(process.env, name);
    else process.env[name] = value;
  }
}

/** `core` is the path of libmpatrol.so. */
export function planLaunch(
  core: string,
  { main, runner, idVariable }: WorkerProgram,
  options: Pick<Options, 'core' | 'guardPages' | 'reportDir'>,
  workerId: number,
  childFolder?: string,
): Launch {
  const forCore = coreVariables(options);
  const env = { ...process.env, ...colourVariables(), ...forCore, [idVariable]: String(workerId) };

  return {
    main,
    cwd: process.cwd(),
    execArgv: [THREAD_PRELOAD, ...inheritedFlags(), ...debuggerFlags(workerId)],
    env: preloadEnvironment(core, env),
    settings: {
      guardPages: options.guardPages,
      runner,
      env: variablesNow(Object.keys(forCore)),
      ...(childFolder !== undefined && { children: { core, folder: childFolder } }),
    },
  };
}
