import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Frame, Stack } from '../records/finding';
import { packageOf } from './frames';
import { isTrampoline, libraryOf, ownFrame } from './libraries';
import { joinWords, oneLine } from './words';

export const DEBUG_FLAGS = 'CFLAGS=-g CXXFLAGS=-g';
/** With less than 1, an inlined function loses its path. */
export const CARGO_SETTINGS = 'CARGO_PROFILE_RELEASE_DEBUG=1 CARGO_PROFILE_RELEASE_STRIP=false';

const WITH_G = 'build it with -g and do not strip it';

/** The nearest folder above an addon that has a binding.gyp, within its package. */
function findGypFolder(module: string): string | undefined {
  if (!module.endsWith('.node')) return undefined;
  for (let folder = dirname(module); folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, 'binding.gyp'))) return folder;
    if (existsSync(join(folder, 'package.json'))) break;
  }
  return undefined;
}

/** npm runs a package's install script or, unless the package declines, node-gyp. */
function isBuiltByNpm(folder: string): boolean {
  try {
    const manifest = readFileSync(join(folder, 'package.json'), 'utf8');
    const { scripts, gypfile } = JSON.parse(manifest) as { scripts?: { install?: string }; gypfile?: boolean };
    return scripts?.install !== undefined || gypfile !== false;
  } catch {
    return false;
  }
}

function gypCommand(folder: string, installed: string | undefined): string {
  if (installed && isBuiltByNpm(folder))
    return `npm_config_build_from_source=true npm rebuild ${joinWords([installed])}`;
  return joinWords(['npx', 'node-gyp', 'rebuild', ...(folder === process.cwd() ? [] : ['-C', folder])]);
}

/** A plain `cargo build` would leave the copy of the library that Node loads as it is. */
function buildWithCargo(installed: string | undefined): string {
  const how = installed
    ? "build it from the package's repository, after"
    : 'build it with debug = 1 and strip = false under [profile.release] in Cargo.toml, or after';
  return `${how}:\n  export ${CARGO_SETTINGS}`;
}

function howToBuild({ module, rust }: Frame, { frames }: Stack): string {
  const installed = packageOf(module);
  const folder = rust?.symbol ? undefined : findGypFolder(module);
  if (folder) return `${WITH_G}:\n  ${DEBUG_FLAGS} ${oneLine(gypCommand(folder, installed))}`;
  if (frames.some((frame) => frame.module === module && frame.rust)) return buildWithCargo(installed);
  return installed ? `${WITH_G}. The package has no binding.gyp for it, so follow its own instructions.` : `${WITH_G}.`;
}

/** Says how to get source lines, where the binary that matters gave none. Those of an FFI library would not help. */
export function adviseOnLines(stack: Stack | undefined): string[] {
  // See `hidesInRustLibrary`.
  const frame = stack && (ownFrame(stack) ?? stack.frames.findLast(({ rust, file }) => rust && !file));
  if (!frame || isTrampoline(frame) || stack.frames.some((other) => other.file && !libraryOf(other))) return [];
  const installed = packageOf(frame.module);
  const binary = oneLine(basename(frame.module) + (installed ? ` (${installed})` : ''));
  const lack = frame.function
    ? 'gave no source lines. To get them, have llvm-symbolizer or addr2line, and'
    : 'is stripped. To get names and source lines,';
  return [`${binary} ${lack} ${howToBuild(frame, stack)}`];
}
