import childProcess from 'node:child_process';
import path from 'node:path';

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

type Arguments = unknown[];

function changeArguments(owner: object, name: string, change: (args: Arguments) => Arguments): void {
  const original = Reflect.get(owner, name) as (...args: Arguments) => unknown;
  // A proxy keeps the name and properties of the function.
  const apply = (target: typeof original, receiver: unknown, args: Arguments): unknown =>
    Reflect.apply(target, receiver, change(args));
  Reflect.set(owner, name, new Proxy(original, { apply }));
}

function splitPair(pair: string): [string, string] {
  const end = pair.indexOf('=');
  return [pair.slice(0, end), pair.slice(end + 1)];
}

/** Sees each program that this thread starts through `child_process`. */
export class SpawnWatch {
  /** What it returns replaces the program's environment. */
  listener: ((spawn: Spawn) => NodeJS.ProcessEnv | undefined) | undefined;

  constructor() {
    // Every asynchronous form ends in this method. The synchronous ones share nothing that can be reached.
    changeArguments(childProcess.ChildProcess.prototype, 'spawn', (given) => this.#seeAsync(given));
    changeArguments(childProcess, 'spawnSync', (given) => this.#seeSync(given, false));
    changeArguments(childProcess, 'execFileSync', (given) => this.#seeSync(given, false));
    changeArguments(childProcess, 'execSync', (given) => this.#seeSync(given, true));
  }

  #see(file: unknown, args: Arguments, env: NodeJS.ProcessEnv): NodeJS.ProcessEnv | undefined {
    if (typeof file !== 'string') return undefined;
    const words = args.map(String);
    const isConfined = words.some((word) => /(?:^| )--(?:experimental-)?permission(?: |$)/.test(word));
    return this.listener?.({ env, nodeCommand: describeNodeCommand(file, words), isConfined });
  }

  #seeAsync(given: Arguments): Arguments {
    const options = (given[0] ?? {}) as { file?: string; args?: string[]; envPairs?: string[] };
    const { file, args = [], envPairs } = options;
    const env = this.#see(file, args.slice(1), envPairs ? Object.fromEntries(envPairs.map(splitPair)) : process.env);
    return env ? [{ ...options, envPairs: Object.entries(env).map((pair) => pair.join('=')) }] : given;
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
    const env = inShell ? this.#see('sh', ['-c', [file, ...args].join(' ')], own) : this.#see(file, args, own);
    return env ? [file, ...(at === 2 ? [args] : []), { ...options, env }] : given;
  }
}
