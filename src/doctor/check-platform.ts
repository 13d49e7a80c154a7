import { describeUnsupported, unsupportedPlatform } from '../install/platform';
import { whyUnchecked } from '../supervisor/availability';
import { findOtherAllocator } from '../supervisor/other-allocator';
import { runTool } from '../symbols/run-tool';
import { symbolizers } from '../symbols/source-lines';
import type { Diagnosis } from './diagnosis';

const NODE_VERSIONS = [20, 22, 24, 26];

function checkMachine(): Diagnosis {
  const platform = unsupportedPlatform();
  if (platform !== undefined) {
    const fix = 'Run the tests on such a system, for example in CI or in a container from the node:26 image.';
    return { level: 'problem', text: `${describeUnsupported(platform)}, so tests run unchecked here.`, fix };
  }
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  const text = `Linux on ${process.arch}, glibc ${header.glibcVersionRuntime}, Node ${process.versions.node}`;
  if (NODE_VERSIONS.includes(parseInt(process.versions.node))) return { level: 'ok', text };
  const fix = `If anything goes wrong, use one of Node ${NODE_VERSIONS.join(', ')}.`;
  return { level: 'note', text: `${text}, a version of Node that jest-mpatrol is not tested with.`, fix };
}

function checkSwitch(): Diagnosis[] {
  const fix = 'Unset MPATROL.';
  try {
    const unchecked = whyUnchecked();
    return unchecked?.wanted ? [{ level: 'problem', text: `${unchecked.reason}, so tests run unchecked.`, fix }] : [];
  } catch (error) {
    return [{ level: 'problem', text: (error as Error).message, fix }];
  }
}

function checkPreload(): Diagnosis[] {
  const other = findOtherAllocator(process.env.LD_PRELOAD ?? '');
  if (other === undefined) return [];
  const fix = 'Take it out of LD_PRELOAD when you run Jest.';
  return [{ level: 'problem', text: `LD_PRELOAD holds another allocator, ${other}.`, fix }];
}

export function checkPlatform(): Diagnosis[] {
  return [checkMachine(), ...checkSwitch(), ...checkPreload()];
}

export function checkSymbolizer(): Diagnosis {
  const found = symbolizers().find((command) => runTool(command, ['--version'], []) !== undefined);
  if (found !== undefined) return { level: 'ok', text: `Source lines come from ${found}.` };
  return {
    level: 'note',
    text: `Neither ${symbolizers().join(' nor ')} is on PATH, so stacks name functions but no source lines.`,
    fix: 'Install binutils or llvm, for example with "apt-get install binutils".',
  };
}
