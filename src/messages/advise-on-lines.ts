import { basename } from 'node:path';
import type { Stack } from '../records/finding';
import { isTrampoline, libraryOf, ownFrame } from './libraries';
import { packageOf } from './frames';
import { oneLine } from './words';

const DEBUG_FLAGS = 'CFLAGS=-g CXXFLAGS=-g';

/** Says how to get source lines, where the binary that matters gave none. Those of an FFI library would not help. */
export function adviseOnLines(stack: Stack | undefined): string[] {
  const frame = stack && ownFrame(stack);
  if (!frame || isTrampoline(frame) || stack.frames.some((other) => other.file && !libraryOf(other))) return [];
  const installed = packageOf(frame.module);
  const binary = oneLine(basename(frame.module) + (installed ? ` (${installed})` : ''));
  if (!frame.function)
    return [`${binary} is stripped. To get names and source lines, build it with -g and do not strip it.`];
  const command = installed
    ? `npm_config_build_from_source=true npm rebuild ${oneLine(installed)}`
    : 'npx node-gyp rebuild';
  return [
    `${binary} gave no source lines. To get them, have llvm-symbolizer or addr2line, and build with -g:\n` +
      `  ${DEBUG_FLAGS} ${command}`,
  ];
}
