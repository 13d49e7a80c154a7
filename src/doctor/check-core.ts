import { realpathSync } from 'node:fs';
import { locateCore } from '../core/locate-core';
import { preloadEnvironment } from '../core/preload';
import type { Diagnosis } from './diagnosis';
import { runNode } from './run-node';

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
