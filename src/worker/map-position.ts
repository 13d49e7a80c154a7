import { readFileSync } from 'node:fs';
import type { TraceMap } from '@jridgewell/trace-mapping';
import type { CalledFrom } from '../records/finding';

/** `mapFileOf` names the source map that Jest wrote for a file that it transformed. */
export function createPositionMapper(
  mapFileOf: (file: string) => string | undefined,
): (position: CalledFrom) => CalledFrom {
  const maps = new Map<string, TraceMap>();
  return (position) => {
    const mapFile = mapFileOf(position.file);
    if (mapFile === undefined) return position;
    const tracing = module.require('@jridgewell/trace-mapping') as typeof import('@jridgewell/trace-mapping');
    try {
      const map = maps.get(mapFile) ?? new tracing.TraceMap(readFileSync(mapFile, 'utf8'));
      maps.set(mapFile, map);
      // Stack traces count columns from 1, and source maps from 0.
      const generated = { line: position.line, column: Math.max(0, position.column - 1) };
      const { line, column } = tracing.originalPositionFor(map, generated);
      return line === null ? position : { file: position.file, line, column: column + 1 };
    } catch {
      // A damaged map must not cost the finding.
      return position;
    }
  };
}
