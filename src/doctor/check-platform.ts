import { realpathSync } from 'node:fs';
import { locateCore } from '../core/locate-core';
import { preloadEnvironment } from '../core/preload';
import { describeUnsupported, unsupportedPlatform } from '../install/platform';
import { whyUnchecked } from '../supervisor/availability';
import { findOtherAllocator } from '../supervisor/other-allocator';
import { pipeThrough } from '../symbols/programs';
import { symbolizers } from '../symbols/source-lines';
import type { Diagnosis } from './diagnosis';
import { runNode } from './run-node';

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

function checkPreload(tests: string): Diagnosis[] {
  const other = findOtherAllocator(process.env.LD_PRELOAD ?? '');
  if (other === undefined) return [];
  const fix = `Take it out of LD_PRELOAD when you run ${tests}.`;
  return [{ level: 'problem', text: `LD_PRELOAD holds another allocator, ${other}.`, fix }];
}

/** `tests` names what the user runs. */
export function checkPlatform(tests: string): Diagnosis[] {
  return [checkMachine(), ...checkSwitch(), ...checkPreload(tests)];
}

export function checkSymbolizer(): Diagnosis {
  const found = symbolizers().find((command) => pipeThrough(command, ['--version'], []) !== undefined);
  if (found !== undefined) return { level: 'ok', text: `Source lines come from ${found}.` };
  return {
    level: 'note',
    text: `Neither ${symbolizers().join(' nor ')} is on PATH, so stacks name functions but no source lines.`,
    fix: 'Install binutils or llvm, for example with "apt-get install binutils".',
  };
}

const OPEN_CORE = `try { require(process.argv[1]).openBinding(); }
  catch (error) { console.error(error.message); process.exitCode = 1; }`;

function cannotLoad(core: string, details: string[]): Diagnosis {
  return {
    level: 'problem',
    text: `The core ${core} does not load.`,
    details,
    fix: 'Run "npx jest-mpatrol build --force", which builds one for this machine into the cache, and uses that.',
  };
}

/** Finds or builds the core, and starts Node on it. `core` is its real path, where it works. */
export async function checkCore(): Promise<{ diagnosis: Diagnosis; core?: string }> {
  let preloaded: string;
  try {
    preloaded = await locateCore();
  } catch (error) {
    const [text = '', ...details] = (error as Error).message.split('\n');
    const fix = 'Once that is put right, run "npx jest-mpatrol build".';
    return { diagnosis: { level: 'problem', text, details: details.map((line) => line.trim()), fix } };
  }
  const core = realpathSync(preloaded);
  const run = runNode(
    ['-e', OPEN_CORE, require.resolve('../core/binding')],
    preloadEnvironment(preloaded, process.env),
  );
  if (!run.succeeded) return { diagnosis: cannotLoad(core, run.complaint) };
  return { diagnosis: { level: 'ok', text: `${core} loads.` }, core };
}
