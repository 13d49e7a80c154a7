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

/** Returns the command in short, if it starts a Node process. */
function describeNodeCommand(file: string, args: string[]): string | undefined {
  const shellLine = args[0] === '-c' && file.endsWith('sh') ? args[1] : undefined;
  if (shellLine === undefined ? !isNode(file) : !runsNode(shellLine)) return undefined;
  const command = (shellLine ?? [path.basename(file), ...args].join(' ')).replace(/\s+/g, ' ');
  return command.length > LONGEST_COMMAND ? `${command.slice(0, LONGEST_COMMAND)}...` : command;
}

type Spawn = (...args: unknown[]) => unknown;

function observe(owner: object, name: string, before: (...args: unknown[]) => void): void {
  const original = Reflect.get(owner, name) as Spawn;
  // A proxy keeps the name and properties of the function.
  const apply = (target: Spawn, receiver: unknown, args: unknown[]): unknown => {
    before(...args);
    return Reflect.apply(target, receiver, args);
  };
  Reflect.set(owner, name, new Proxy(original, { apply }));
}

/**
 * Programs that tests start run without the core. Those that are Node could hold addons, so they are named: the returned
 * function gives a sentence for each since it was last called.
 */
export function watchSpawnedNodes(): () => string[] {
  const notices: string[] = [];
  const see = (file: unknown, args: unknown[]): void => {
    const command = typeof file === 'string' ? describeNodeCommand(file, args.map(String)) : undefined;
    if (command !== undefined) notices.push(`A Node process that a test spawned ran unchecked: ${command}`);
  };
  const seeSync = (file: unknown, ...rest: unknown[]): void => {
    const args = Array.isArray(rest[0]) ? (rest[0] as unknown[]) : [];
    const inShell = rest.some((options) => (options as { shell?: unknown } | undefined)?.shell);
    if (inShell) see('sh', ['-c', [file, ...args].join(' ')]);
    else see(file, args);
  };
  // Every asynchronous form ends in this method. The synchronous ones share nothing that can be reached.
  observe(childProcess.ChildProcess.prototype, 'spawn', (options) => {
    const { file, args = [] } = (options ?? {}) as { file?: string; args?: string[] };
    see(file, args.slice(1));
  });
  observe(childProcess, 'spawnSync', seeSync);
  observe(childProcess, 'execFileSync', seeSync);
  observe(childProcess, 'execSync', (line) => see('sh', ['-c', line]));
  return () => notices.splice(0);
}
