import { runTool } from '../symbols/run-tool';
import { SYMBOLIZERS } from '../symbols/source-lines';
import type { Diagnosis } from './diagnosis';

export function checkSymbolizer(): Diagnosis {
  const found = SYMBOLIZERS.filter((command) => runTool(command, ['--version'], []) !== undefined);
  if (found.length > 0) return { level: 'ok', text: `Source lines come from ${found.join(' and ')}.` };
  return {
    level: 'note',
    text: `Neither ${SYMBOLIZERS.join(' nor ')} is on PATH, so stacks name functions but no source lines.`,
    fix: 'Install binutils: "apt-get install binutils" or "dnf install binutils".',
  };
}
