// Vitest's own process builds the tests, with addons of its own, and so runs without the core. Its workers have it.
import Module from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { watchModuleLoads } from '../../session/process/module-loads';
import { leaveRelaunch, ProcessLog } from '../../supervisor/command/process-log';
import type { RunSettings } from '../../supervisor/command/run-folder';
import type { Started } from '../script/script-process';
import { findTools } from '../script/tool-addons';

/** What we use of `vitest/node`. */
interface VitestApi {
  parseCLI(argv: string[]): { options: Record<string, unknown> };
  startVitest(mode: 'test', filters: string[], options: object): Promise<{ close(): Promise<void> }>;
}

/** The options that choose among files, write some, or open a port. */
const FIRST_RUN_ONLY = ['exclude', 'shard', 'changed', 'related', 'reporter', 'outputFile', 'ui', 'api'];

/** One heap cannot tell apart the files that run side by side on threads. A flag outranks each project's config. */
function useForks(args: string[]): string[] {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const others = args.slice(0, end).filter((arg, index) => !/^--pool(?:=|$)/.test(arg) && args[index - 1] !== '--pool');
  return [...others, '--pool=forks', ...args.slice(end)];
}

/** The command line has no way to take a filter back, so the one file is asked for through the API. */
async function runOneFile(script: string, { path: file, project }: NonNullable<RunSettings['rerun']>): Promise<void> {
  const api = path.join(script.replace(/\/(?:vitest\.mjs|dist\/cli\.js)$/, ''), 'dist/node.js');
  const { parseCLI, startVitest } = (await import(pathToFileURL(api).href)) as VitestApi;
  const { options } = parseCLI(['vitest', ...process.argv.slice(2)]);
  const kept = Object.fromEntries(Object.entries(options).filter(([name]) => !FIRST_RUN_ONLY.includes(name)));
  const vitest = await startVitest('test', [file], {
    ...kept,
    ...(project !== undefined && { project: [project] }),
    run: true,
    watch: false,
    bail: 0,
    cache: false,
    coverage: { enabled: false },
    reporters: [{}],
  });
  await vitest.close();
  process.exit();
}

/** Such as those of a `globalSetup`, or of a plugin. */
function nameUncheckedAddons({ folder, settings, script }: Started): void {
  const { owns } = findTools(script, settings.project.rootDir);
  let log: ProcessLog | undefined;
  watchModuleLoads((module, file) => {
    if (!file.endsWith('.node')) return undefined;
    return () =>
      void (
        owns?.(module) ||
        (log ??= new ProcessLog(folder, script)).write({ type: 'addon', path: file, loadedBy: 'tooling' })
      );
  });
}

export function leadVitest(started: Started): void {
  const {
    folder,
    settings: { rerun },
    script,
    relaunch,
  } = started;
  nameUncheckedAddons(started);
  leaveRelaunch(folder, relaunch);
  process.argv.push(...useForks(process.argv.splice(2)));
  if (rerun) Module.runMain = () => void runOneFile(script, rerun);
}
