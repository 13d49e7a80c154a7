import type { ChildProcess } from 'node:child_process';
import { createRequire } from 'node:module';
import path from 'node:path';

/** The very module that tests have. An import would give the one that is shielded from their mocks. */
const childProcess = createRequire(__filename)('node:child_process') as typeof import('node:child_process');

const NODE_PROGRAMS = new Set(['node', 'nodejs', 'npm', 'npx', 'pnpm', 'yarn', path.basename(process.execPath)]);
const LONGEST_COMMAND = 120;

/** A shell line runs Node where one of its commands starts with it, after any assignments or `env`. */
const COMMAND_START = /(?:^|[;&|(\n])\s*(?:(?:\w+=\S*|env|exec)\s+)*(?:"([^"]+)"|'([^']+)'|([^\s;&|()]+))/g;

const isNode = (program: string): boolean => NODE_PROGRAMS.has(path.basename(program)) || /\.[cm]?js$/.test(program);

function runsNode(shellLine: string): boolean {
  return [...shellLine.matchAll(COMMAND_START)].some((match) => isNode(match[1] ?? match[2] ?? match[3] ?? ''));
}

/** For a sentence. */
export function shortCommand(file: string, args: string[]): string {
  return shorten([path.basename(file), ...args].join(' '));
}

function shorten(line: string): string {
  const command = line.replace(/\s+/g, ' ');
  return command.length > LONGEST_COMMAND ? `${command.slice(0, LONGEST_COMMAND)}...` : command;
}

function describeNodeCommand(file: string, args: string[]): string | undefined {
  const shellLine = args[0] === '-c' && file.endsWith('sh') ? args[1] : undefined;
  if (shellLine === undefined) return isNode(file) ? shortCommand(file, args) : undefined;
  return runsNode(shellLine) ? shorten(shellLine) : undefined;
}

/** A program that is about to be started. */
export interface Spawn {
  env: NodeJS.ProcessEnv;
  /** In short, where it plainly starts Node. */
  nodeCommand: string | undefined;
  /** Under Node's permission model, it may not even read our module. */
  isConfined: boolean;
}

export interface PreparedSpawn {
  /** It replaces the program's own. */
  env: NodeJS.ProcessEnv;
  /** Not called for a program that its parent waits for. */
  onStart?(pid: number): void;
}

type Arguments = unknown[];
type Call = (args: Arguments) => unknown;

function intercept(
  owner: object,
  name: string,
  around: (call: Call, args: Arguments, receiver: unknown) => unknown,
): void {
  const original = Reflect.get(owner, name) as (...args: Arguments) => unknown;
  // A proxy keeps the name and properties of the function.
  const apply = (target: typeof original, receiver: unknown, given: Arguments): unknown =>
    around((args) => Reflect.apply(target, receiver, args), given, receiver);
  Reflect.set(owner, name, new Proxy(original, { apply }));
}

function splitPair(pair: string): [string, string] {
  const end = pair.indexOf('=');
  return [pair.slice(0, end), pair.slice(end + 1)];
}

/** Sees each program that this thread starts through `child_process`. */
export class SpawnWatch {
  listener: ((spawn: Spawn) => PreparedSpawn | undefined) | undefined;

  constructor() {
    // Every asynchronous form ends in this method. The synchronous ones share nothing that can be reached.
    intercept(childProcess.ChildProcess.prototype, 'spawn', (call, given, child) =>
      this.#spawn(call, given, child as ChildProcess),
    );
    intercept(childProcess, 'spawnSync', (call, given) => call(this.#seeSync(given, false)));
    intercept(childProcess, 'execFileSync', (call, given) => call(this.#seeSync(given, false)));
    intercept(childProcess, 'execSync', (call, given) => call(this.#seeSync(given, true)));
  }

  #see(file: unknown, args: Arguments, env: NodeJS.ProcessEnv): PreparedSpawn | undefined {
    if (typeof file !== 'string') return undefined;
    const words = args.map(String);
    const isConfined = words.some((word) => /(?:^| )--(?:experimental-)?permission(?: |$)/.test(word));
    return this.listener?.({ env, nodeCommand: describeNodeCommand(file, words), isConfined });
  }

  #spawn(call: Call, given: Arguments, child: ChildProcess): unknown {
    const options = (given[0] ?? {}) as { file?: string; args?: string[]; envPairs?: string[] };
    const { file, args = [], envPairs } = options;
    const prepared = this.#see(
      file,
      args.slice(1),
      envPairs ? Object.fromEntries(envPairs.map(splitPair)) : process.env,
    );
    if (!prepared) return call(given);
    const result = call([{ ...options, envPairs: Object.entries(prepared.env).map((pair) => pair.join('=')) }]);
    if (child.pid !== undefined) prepared.onStart?.(child.pid);
    return result;
  }

  #seeSync(given: Arguments, isShellLine: boolean): Arguments {
    const [file, second] = given;
    const args = Array.isArray(second) ? (second as Arguments) : [];
    const at = isShellLine || (second != null && !Array.isArray(second)) ? 1 : 2;
    if (given[at] === null || (given[at] !== undefined && typeof given[at] !== 'object')) return given;
    const options = (given[at] ?? {}) as { shell?: unknown; env?: NodeJS.ProcessEnv };
    // Node reads inherited variables too.
    const own: NodeJS.ProcessEnv = {};
    for (const name in options.env ?? process.env) own[name] = (options.env ?? process.env)[name];
    const inShell = isShellLine || Boolean(options.shell);
    const prepared = inShell ? this.#see('sh', ['-c', [file, ...args].join(' ')], own) : this.#see(file, args, own);
    return prepared ? [file, ...(at === 2 ? [args] : []), { ...options, env: prepared.env }] : given;
  }
}
