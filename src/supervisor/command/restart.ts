// An allocator must be there before the first block is made. So a Node process that is to be checked starts over on the
// core, with the same id, arguments and descriptors, before any code of the user's has run. No other program ever has it.
import { readFileSync } from 'node:fs';
import { preloadEnvironment, removePreload } from '../../core/preload';
import type { Options } from '../../options/types';
import { inheritedDescriptors } from '../proc';
import { coreVariables, restoreVariables, variablesNow } from '../launch';

/** The descriptors to keep. native/node/restart.cc acts on it as the core is opened. */
const RESTART = 'MPATROL_RESTART';
/** What the user had in the variables that the core's own options replace. */
const REPLACED = 'MPATROL_REPLACED';
/** Holds NODE_UNIQUE_ID, with which a worker of `cluster` would tell its primary once more that it is online. */
const CLUSTER_ID = 'MPATROL_CLUSTER_ID';

export const readStrings = (file: string): string[] => readFileSync(file, 'utf8').split('\0').slice(0, -1);

/** Does what Node does as such a worker starts, but sends nothing. */
function rejoinCluster(id: string): void {
  const send = Reflect.get(process, 'send');
  process.env.NODE_UNIQUE_ID = id;
  process.send = () => true;
  (module.require('node:cluster') as { _setupWorker(): void })._setupWorker();
  process.send = send;
  delete process.env.NODE_UNIQUE_ID;
}

/** Returns whether this process has started over, and takes the traces of that out of its environment. */
export function endRestart(): boolean {
  if (process.env[RESTART] === undefined) return false;
  const replaced = JSON.parse(process.env[REPLACED] ?? '{}') as Record<string, string | null>;
  if (process.env[CLUSTER_ID] !== undefined) rejoinCluster(process.env[CLUSTER_ID]);
  restoreVariables({ ...replaced, [RESTART]: null, [REPLACED]: null, [CLUSTER_ID]: null });
  removePreload(process.env);
  return true;
}

/** It does not return, and throws where it cannot start over. */
export function restartOnCore(core: string, options: Options): never {
  const before = { ...process.env };
  // Its socket would keep the port from the new process.
  if (process.execArgv.concat(before.NODE_OPTIONS ?? []).some((flag) => flag.includes('--inspect'))) {
    (module.require('node:inspector') as typeof import('node:inspector')).close();
  }
  // Node has taken out those that lead to its parent's channel.
  for (const pair of readStrings('/proc/self/environ')) {
    const [, name, value] = /^(NODE_\w+)=(.*)$/s.exec(pair) ?? [];
    if (name !== undefined && !(name in before)) process.env[name === 'NODE_UNIQUE_ID' ? CLUSTER_ID : name] = value;
  }
  const forCore = coreVariables(options);
  const { LD_PRELOAD, MPATROL_HOST } = preloadEnvironment(core, before);
  Object.assign(process.env, forCore, {
    LD_PRELOAD,
    MPATROL_HOST,
    [RESTART]: inheritedDescriptors().join(),
    [REPLACED]: JSON.stringify(variablesNow(Object.keys(forCore), before)),
  });
  try {
    process.dlopen({ exports: {} }, core);
    throw new Error('the core is of another version');
  } finally {
    restoreVariables(variablesNow(Object.keys(process.env), before));
  }
}
