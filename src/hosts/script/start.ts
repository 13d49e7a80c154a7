// Decides what becomes of a Node process that a command has started: it is left alone, or starts over and is checked.
import Module from 'node:module';
import path from 'node:path';
import { oneLine } from '../../messages/words';
import { SpawnWatch } from '../../session/process/spawned-nodes';
import { withNodeStandIn } from '../../supervisor/command/node-stand-in';
import { ProcessLog, type Relaunch } from '../../supervisor/command/process-log';
import { endRestart, readStrings, restartOnCore } from '../../supervisor/command/restart';
import { checkedEnvironment, FOLDER, readSettings, uncheckedEnvironment } from '../../supervisor/command/run-folder';
import { restoreVariables, variablesNow } from '../../supervisor/launch';

const OLDEST_NODE = 20;

const PACKAGE_MANAGER = /\/(?:np[mx]-cli|pnp[mx]|yarn(?:-[\w.-]+)?|corepack)\.[cm]?js$/;
const JEST = /\/jest(?:-cli)?\/bin\/jest\.js$/;
const VITEST = /\/vitest\/(?:vitest\.mjs|dist\/cli\.js)$/;
const OUR_COMMANDS = path.resolve(__dirname, '../../cli');

/** Node's own answer, or a name for code that has no file. */
function findScript(): string {
  const [, given] = process.argv;
  const isEval = process.execArgv.some((flag) => /^(?:-p?e|-p|--eval|--print)(?:=|$)/.test(flag));
  if (isEval || given === undefined || given === '-') return path.resolve('[eval]');
  const { _findPath } = Module as unknown as { _findPath(file: string, paths: null, isMain: true): string | false };
  return _findPath(path.resolve(given), null, true) || path.resolve(given);
}

/** It only starts other processes, and those are checked. */
function onlyLaunches(script: string): boolean {
  const flags = process.execArgv.join(' ');
  const isTestRunner = process.execArgv.includes('--test') && !/test-isolation[= ]none/.test(flags);
  return isTestRunner || path.dirname(script) === OUR_COMMANDS;
}

function whyUncheckable(): string | undefined {
  if (process.versions.electron !== undefined) return 'it is Electron';
  if (Reflect.get(process, 'permission')) return "it runs under Node's permission model";
  if (parseInt(process.versions.node) < OLDEST_NODE) return `it is Node ${process.versions.node}`;
  const hasTitle = process.execArgv
    .concat(process.env.NODE_OPTIONS ?? [])
    .some((flag) => /(?:^| )--title\b/.test(flag));
  return hasTitle ? '--title has overwritten its arguments' : undefined;
}

function captureRelaunch(): Relaunch {
  const [, ...args] = readStrings('/proc/self/cmdline');
  return { program: process.execPath, args, cwd: process.cwd(), env: { ...process.env } };
}

/** Jest's modules live in sandboxes that only the preset sees into. It starts its own workers, and has its own summary. */
function leaveJestAlone(folder: string, script: string): void {
  restoreVariables(variablesNow(['NODE_OPTIONS', FOLDER], uncheckedEnvironment(process.env)));
  const log = new ProcessLog(folder, script);
  process.on('exit', () => {
    const hasPreset = Object.keys(require.cache).some((file) => file.endsWith('/dist/hosts/jest/runner.js'));
    const text = hasPreset
      ? 'Jest ran with the preset, whose own summary stands above. It needs no `jest-mpatrol run`.'
      : "Jest ran unchecked. Add preset: 'jest-mpatrol' to its config, and run it as usual.";
    log.write({ type: 'notice', text });
  });
}

/** A package manager may replace `NODE_OPTIONS` by a setting of its own, and so may each script. */
function checkScriptsOf(folder: string): void {
  new SpawnWatch().listener = ({ env }) => ({ env: withNodeStandIn(folder, checkedEnvironment(folder, env)) });
}

function noteUnchecked(folder: string, script: string, reason: string): void {
  const text = oneLine(`A process ran unchecked (${path.basename(script)}): ${reason}`);
  try {
    new ProcessLog(folder, script).write({ type: 'notice', text });
  } catch {
    // Node's permission model lets it write no file.
    process.stderr.write(`jest-mpatrol: ${text}\n`);
  }
}

export function start(folder: string): void {
  const hasRestarted = endRestart();
  const settings = readSettings(folder);
  // The preset's workers have the core already, and a supervisor of their own.
  if (!settings || process.env.MPATROL_HOST !== undefined) return;
  const script = findScript();
  if (onlyLaunches(script)) return;
  if (PACKAGE_MANAGER.test(script)) return checkScriptsOf(folder);
  if (JEST.test(script)) return leaveJestAlone(folder, script);
  if (VITEST.test(script) && !settings.isOfTest) {
    const { leadVitest } = module.require('../vitest/main-process') as typeof import('../vitest/main-process');
    return leadVitest({ folder, settings, script, relaunch: captureRelaunch() });
  }

  try {
    const obstacle = whyUncheckable();
    if (obstacle !== undefined) throw new Error(obstacle);
    if (!hasRestarted) restartOnCore(settings.core, settings.project.options);
    const { checkProcess } = module.require('./check-process') as typeof import('./check-process');
    checkProcess({ folder, settings, script, relaunch: captureRelaunch() }, findScript);
  } catch (error) {
    noteUnchecked(folder, script, (error as Error).message);
  }
}
