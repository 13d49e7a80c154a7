import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { builtCore, plantedAddon, SOURCES } from './layout';
import { replaceFile } from './shared-files';

const SHOWN_LINES = 30;

export interface Target {
  arch: string;
  /** The C++ compiler, with any arguments of its own. */
  compiler: string;
}

const hostTarget = (): Target => ({ arch: process.arch, compiler: process.env.CXX || 'g++' });

export function isInstalled(command: string): boolean {
  return spawnSync(`${command} --version`, { shell: true, stdio: 'ignore' }).status === 0;
}

/** What a build from source needs, and this machine lacks. */
function missingTools(compiler: string): string[] {
  const { PYTHON, npm_config_python: configured, MAKE } = process.env;
  const pythons = ['python3', 'python', PYTHON, configured].filter((name) => name !== undefined);
  const missing = [compiler, MAKE || 'make'].filter((tool) => !isInstalled(tool));
  return pythons.some(isInstalled) ? missing : [...missing, 'python3'];
}

/** Unlike `cpSync`, this leaves the copy writable where the package is not, and reads from Yarn's archives. */
function copyFolder(from: string, to: string): void {
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from).filter((entry) => entry !== 'build')) {
    const [source, copy] = [path.join(from, name), path.join(to, name)];
    if (statSync(source).isDirectory()) copyFolder(source, copy);
    else writeFileSync(copy, readFileSync(source));
  }
}

async function runGyp(sources: string, { arch, compiler }: Target): Promise<void> {
  const child = spawn(process.execPath, [path.join(SOURCES, 'gyp/build.js'), sources, arch], {
    env: { ...process.env, CXX: compiler },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let output = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output += text));
  const [status] = (await once(child, 'close')) as [number | null];
  if (status === 0) return;
  const shown = output.trim().split('\n').slice(0, SHOWN_LINES);
  throw new Error([`The core could not be built with ${compiler}, which must support C++17.`, ...shown].join('\n  '));
}

/** The core comes last, since its presence tells other processes that the folder is complete. */
export function placeCore(built: string, destination: string): void {
  const copy = (from: string, to: string): void => replaceFile(to, readFileSync(from), { mode: statSync(from).mode });
  copy(plantedAddon(built), plantedAddon(destination));
  copy(built, destination);
}

/** Compiles a copy of the sources, since the package's own folder may be read-only, and puts the core at `destination`. */
export async function compileCore(destination: string, target: Target = hostTarget()): Promise<void> {
  const missing = missingTools(target.compiler);
  if (missing.length > 0) {
    throw new Error(
      `The core must be built from source here, but this machine has no ${missing.join(', no ')}.\n` +
        'Install g++, make and python3, or set MPATROL=off to run unchecked.',
    );
  }
  const scratch = mkdtempSync(path.join(os.tmpdir(), 'jest-mpatrol-build-'));
  try {
    const sources = path.join(scratch, 'native');
    copyFolder(SOURCES, sources);
    copyFolder(path.dirname(require.resolve('node-api-headers')), path.join(scratch, 'node_modules/node-api-headers'));
    await runGyp(sources, target);
    placeCore(builtCore(sources), destination);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
