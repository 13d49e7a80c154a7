// Outside a sandbox, a test's mock of `fs` or `child_process` would also answer us, and Node's loader on our behalf.
import childProcess from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { watchModuleLoads } from '../../session/process/module-loads';

type Functions = Record<string, unknown>;

const OUR_CODE = path.resolve(__dirname, '../..') + path.sep;

const ORIGINALS = Object.entries({ 'node:fs': fs, 'node:child_process': childProcess }).map(([id, owner]) => {
  const names = Object.keys(owner).filter((name) => name.endsWith('Sync') && Reflect.get(owner, name));
  return { id, owner: owner as Functions, functions: names.map((name) => [name, (owner as Functions)[name]] as const) };
});

/** Returns what puts the mocks back. */
function removeMocks(): () => void {
  const mocks = ORIGINALS.flatMap(({ owner, functions }) =>
    functions.flatMap(([name, original]) =>
      owner[name] === original ? [] : { owner, name, original, mock: owner[name] },
    ),
  );
  for (const { owner, name, original } of mocks) Reflect.set(owner, name, original);
  return () => mocks.forEach(({ owner, name, mock }) => Reflect.set(owner, name, mock));
}

/** Node's own functions call each other through the module. */
function withoutMocks(...call: Parameters<typeof Reflect.apply>): unknown {
  const restore = removeMocks();
  try {
    return Reflect.apply(...call);
  } finally {
    restore();
  }
}

/**
 * From now on, a module of ours that imports a synchronous function of those two by name gets the original. The default
 * import stays the real module, for the code that wraps its functions.
 */
export function shieldFromMocks(): void {
  const shielded = new Map(
    ORIGINALS.map(({ id, owner, functions }) => {
      const own = functions.map(([name, original]) => [
        name,
        { value: new Proxy(original as object, { apply: withoutMocks }) },
      ]);
      const module = { ...Object.fromEntries(own), __esModule: { value: true }, default: { value: owner } };
      return [id, Object.create(owner, module) as unknown];
    }),
  );
  watchModuleLoads((module, file) => {
    const isOurs = file.startsWith(OUR_CODE);
    if (isOurs) {
      const load = module.require.bind(module);
      module.require = (id: string): unknown => shielded.get(id) ?? load(id);
    }
    return isOurs || module.parent?.filename?.startsWith(OUR_CODE) ? removeMocks() : undefined;
  });
}
