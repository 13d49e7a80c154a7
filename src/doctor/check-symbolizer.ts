import { runTool } from '../symbols/run-tool';
import { symbolizers } from '../symbols/source-lines';
import type { Diagnosis } from './diagnosis';

export function checkSymbolizer(): Diagnosis {
  const found = symbolizers().find((command) => runTool(command, ['--version'], []) !== undefined);
  if (found !== undefined) return { level: 'ok', text: `Source lines come from ${found}.` };
  return {
    level: 'note',
    text: `Neither ${symbolizers().join(' nor ')} is on PATH, so stacks name functions but no source lines.`,
    fix: 'Install binutils or llvm, for example with "apt-get install binutils".',
  };
}
