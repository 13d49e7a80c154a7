import path from 'node:path';
import { preloadEnvironment } from '../core/preload';
import type { Options } from '../options/types';
import { THREAD_PRELOAD } from '../worker/prepare-thread';
import type { WorkerSettings } from '../worker/protocol';
import { coreVariables } from './core-variables';

/** All that is fixed when a worker starts. Two equal launches give workers that can stand in for each other. */
export interface Launch {
  cwd: string;
  execArgv: string[];
  env: NodeJS.ProcessEnv;
  settings: WorkerSettings;
}

export interface Installation {
  /** The path of libmpatrol.so. */
  core: string;
  jestCore: string;
}

export const WORKER_MAIN = path.resolve(__dirname, '../worker/main.js');

const INSPECT = /(?:^|\s)--inspect(?:-brk|-wait)?(?:=(?:(\S+):)?(\S*))?(?=\s|$)/;

const inspectFlag = (): RegExpExecArray | null =>
  INSPECT.exec([process.env.NODE_OPTIONS, ...process.execArgv].join(' '));

export const isDebugged = (): boolean => inspectFlag() !== null;

/** Jest's own process holds the debugger's port, so each worker takes one of the next, or any where Jest did. */
function debuggerFlags(workerId: number): string[] {
  const flag = inspectFlag();
  if (!flag) return [];
  const [, host = '127.0.0.1', port] = flag;
  return [`--inspect-port=${host}:${port === '0' ? 0 : process.debugPort + workerId}`];
}

/** Where Jest was started by `node -e`, the worker must not run that script again. */
function inheritedFlags(): string[] {
  const takesScript = (flag: string | undefined): boolean => /^(-e|-p|-pe|--eval|--print)$/.test(flag ?? '');
  return process.execArgv.filter(
    (flag, index, flags) => !takesScript(flag) && !takesScript(flags[index - 1]) && !/^--(eval|input-type)=/.test(flag),
  );
}

/** A worker writes to a pipe, and would drop the colours that Jest's terminal can show. */
function colourVariables(): NodeJS.ProcessEnv {
  const { stdout, env } = process;
  const refused = process.argv.some((argument) => /^--(no-colors?|colors?=false)$/.test(argument));
  const wanted = process.argv.some((argument) => /^--colors?(=true)?$/.test(argument));
  return env.FORCE_COLOR === undefined && !refused && (wanted || (stdout.isTTY && stdout.hasColors()))
    ? { FORCE_COLOR: '1' }
    : {};
}

export function planLaunch(
  { core, jestCore }: Installation,
  options: Pick<Options, 'core' | 'guardPages' | 'reportDir'>,
  workerId: number,
): Launch {
  const forCore = coreVariables(options);
  const env = { ...process.env, ...colourVariables(), ...forCore, JEST_WORKER_ID: String(workerId) };

  return {
    cwd: process.cwd(),
    execArgv: [THREAD_PRELOAD, ...inheritedFlags(), ...debuggerFlags(workerId)],
    env: preloadEnvironment(core, env),
    settings: {
      guardPages: options.guardPages,
      jestCore,
      env: Object.fromEntries(Object.keys(forCore).map((name) => [name, process.env[name] ?? null])),
    },
  };
}
