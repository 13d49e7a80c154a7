// Tells how a project runs its tests, from its scripts, dependencies and config files.
import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { findRootDir } from '../cli/run-flags';
import { oneLine } from '../messages/words';
import { askedFor, findPackage, readManifest, readText, type Manifest } from '../install/manifest';
import { readScript, type Start } from './read-script';
import { JEST, PLAIN_SCRIPT, RUNNERS, type Runner } from './runners';

export type Manager = 'npm' | 'pnpm' | 'yarn';

/** The tests that are for `jest-mpatrol run`. */
export interface Suite {
  rootDir: string;
  manager: Manager;
  /** The script of package.json that runs them. */
  script?: string;
  /** Empty where the script does not show its runner. */
  starts: Start[];
  /** Those of `starts`, or else those that the project depends on or has a config for. */
  runners: Runner[];
}

export interface Recognised {
  /** `aside` where the project has Jest, but its test script runs something else. */
  jest: 'used' | 'aside' | 'absent';
  suite?: Suite;
}

const LOCKFILES: [string, Manager][] = [
  ['pnpm-lock.yaml', 'pnpm'],
  ['yarn.lock', 'yarn'],
  ['package-lock.json', 'npm'],
];

/** The work of reading a script grows faster than its length. */
const MOST_READ = 4096;

/** A workspace keeps its lockfile at its top. */
function findManager(folder: string): Manager {
  const { packageManager } = readManifest(folder);
  const named = typeof packageManager === 'string' ? /^(?:npm|pnpm|yarn)(?=@)/.exec(packageManager)?.[0] : undefined;
  const found = (named as Manager | undefined) ?? LOCKFILES.find(([file]) => existsSync(path.join(folder, file)))?.[1];
  return found ?? (folder === path.dirname(folder) ? 'npm' : findManager(path.dirname(folder)));
}

/** Without the test script that `npm init` writes, and any that only prints. */
function readScripts({ scripts }: Manifest): Map<string, string> {
  const texts = Object.entries(scripts ?? {}).flatMap(([name, text]): [string, string][] =>
    typeof text === 'string' ? [[name, text.slice(0, MOST_READ)]] : [],
  );
  return new Map(texts.filter(([, text]) => !/^\s*(?:echo [^;&|\n]*(?:&&|;)?\s*)?(?:exit \d+|true)?$/.test(text)));
}

/** The text of each config that the runner has in the folders. */
function configsOf({ key, config }: Runner, manifest: Manifest, folders: string[]): string[] {
  const files = folders.flatMap((folder) =>
    readdirSync(folder).flatMap((name) => (config?.test(name) ? path.join(folder, name) : [])),
  );
  return [...files.map(readText), ...(key !== undefined && key in manifest ? [JSON.stringify(manifest[key])] : [])];
}

/** Its name can be printed and typed, and says that it runs tests and ends. */
const isOtherTestScript = (name: string): boolean =>
  /test|spec|unit|mocha/.test(name) && !/^(?:-|pre|post)|watch|debug/.test(name) && oneLine(name) === name;

export function recognise(cwd: string): Recognised {
  const rootDir = findRootDir(cwd);
  const manifest = { ...readManifest(rootDir) };
  const scripts = readScripts(manifest);
  const configs = (runner: Runner): string[] => configsOf(runner, manifest, [...new Set([cwd, rootDir])]);
  const isPresent = (runner: Runner): boolean =>
    askedFor(manifest).includes(runner.package ?? '') || configs(runner).length > 0;
  const suiteOf = (script: string | undefined, all: Start[]): Suite => {
    const starts = all.filter(({ runner }) => runner !== JEST);
    const present = RUNNERS.filter((runner) => runner !== JEST && isPresent(runner));
    const runners = starts.length > 0 ? [...new Set(starts.map(({ runner }) => runner))] : present;
    return { rootDir, manager: findManager(rootDir), script, starts, runners };
  };
  const isNamed = ({ runner }: Start): boolean => runner !== PLAIN_SCRIPT && runner.verdicts !== 'nothing';

  const starts = readScript('test', scripts, rootDir);
  const main = suiteOf(scripts.has('test') ? 'test' : undefined, starts);
  const others = [...scripts.keys()].filter(isOtherTestScript).map((name) => {
    return suiteOf(name, readScript(name, scripts, rootDir));
  });
  const named = [main, ...others].find((suite) => suite.starts.some(isNamed));

  const startsJest = (name: string): boolean =>
    readScript(name, scripts, rootDir).some(({ runner }) => runner === JEST);
  const hasJest = isPresent(JEST) || [...scripts.keys()].some(startsJest);
  // Beside a config for Jest, a plain script may well be what starts it.
  const runsOther = starts.some(isNamed) || (starts.length > 0 && configs(JEST).length === 0);
  const isAllThereIs = !main.script && !named && main.runners.length === 0 && findPackage('jest', cwd) !== undefined;
  const hasPreset = configs(JEST).some((text) => text.includes('jest-mpatrol'));
  if (startsJest('test') || hasPreset || (hasJest && !runsOther) || isAllThereIs) return { jest: 'used', suite: named };

  const isMain = main.starts.some(({ runner }) => runner.verdicts !== 'nothing');
  return { jest: hasJest ? 'aside' : 'absent', suite: isMain ? main : (named ?? main) };
}
