// Which addons belong to the test runner or to a loader, and not to the code under test.
import Module from 'node:module';
import path from 'node:path';
import { askedFor, locatePackages, readManifest } from '../../install/manifest';
import { isInside } from '../../messages/words';
import type { Tools } from '../../session/process/addon-loads';
import { watchModuleLoads } from '../../session/process/module-loads';
import { isUsersFile } from '../../session/script-paths';

/** The folder of the installed package that holds the file. */
const packageFolderOf = (file: string): string | undefined =>
  /^.*\/node_modules\/(?:@[^/]+\/)?[^/]+(?=\/)/.exec(file)?.[0];

function dependenciesOf(folder: string, withDevelopment = false): string[] {
  const names = askedFor({ ...readManifest(folder), ...(!withDevelopment && { devDependencies: {} }) });
  return locatePackages(names, folder);
}

/** The installed package whose command the script is. */
export function findTool(script: string, rootDir: string): string | undefined {
  const folder = isUsersFile(script, rootDir) ? undefined : packageFolderOf(script);
  if (folder === undefined) return undefined;
  const { bin } = readManifest(folder);
  const commands: unknown[] = typeof bin === 'string' ? [bin] : Object.values(bin ?? {});
  const isScript = (command: unknown): boolean =>
    typeof command === 'string' && path.resolve(folder, command) === script;
  return commands.some(isScript) ? folder : undefined;
}

/** The modules that have made Node's loader transform some kind of file, themselves or through what they required. */
function watchLoaders(): WeakSet<NodeJS.Module> {
  const loaders = new WeakSet<NodeJS.Module>();
  const handlers = (): unknown[] => Object.values((Module as unknown as { _extensions: object })._extensions);
  watchModuleLoads((module) => {
    const before = handlers();
    return () => void (module.id !== '.' && handlers().some((each) => !before.includes(each)) && loaders.add(module));
  });
  return loaders;
}

/**
 * An addon is a tool's if no file of the user's has led to it, and a loader has, or if it is among what the command's own
 * package needs and the project does not. ES modules leave no trail, so what one imports is judged by the packages alone.
 */
export function findTools(script: string, rootDir: string): Pick<Tools, 'files' | 'owns'> {
  const tool = findTool(script, rootDir);
  const loaders = watchLoaders();
  let packages: { ofTool: Set<string>; ofProject: Set<string> } | undefined;

  const listPackages = (from: string): NonNullable<typeof packages> => {
    const ofTool = new Set([from]);
    for (const folder of ofTool) for (const dependency of dependenciesOf(folder)) ofTool.add(dependency);
    return { ofTool, ofProject: new Set(dependenciesOf(rootDir, true).filter((folder) => folder !== from)) };
  };

  const owns = (module: NodeJS.Module): boolean | undefined => {
    const trail: string[] = [];
    for (let step: NodeJS.Module | null | undefined = module; step?.filename; step = step.parent) {
      if (isUsersFile(step.filename, rootDir)) return false;
      if (loaders.has(step)) return true;
      trail.push(packageFolderOf(step.filename) ?? '');
    }
    if (tool === undefined || trail.length === 0) return undefined;
    const { ofTool, ofProject } = (packages ??= listPackages(tool));
    return trail.every((folder) => ofTool.has(folder) && !ofProject.has(folder)) || undefined;
  };
  return { files: { test: (file) => tool !== undefined && isInside(tool, file) }, owns };
}
