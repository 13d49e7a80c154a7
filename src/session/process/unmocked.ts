// Tests share Node's modules with us, even from Jest's sandbox. A mock there would also answer us, and Node's loader on
// our behalf.
import path from 'node:path';
import { watchModuleLoads } from './module-loads';

type Functions = Record<string, unknown>;

interface Property {
  owner: Functions;
  name: string;
  value: unknown;
}

const OUR_CODE = path.resolve(__dirname, '../..') + path.sep;
const SHIELDED = ['child_process', 'crypto', 'fs', 'os', 'path', 'util', 'v8'].map((name) => `node:${name}`);
/** Most of our calls are of these, and to compare all of `fs` would take longer than the call. */
const CALLS_ONLY_THE_BINDING = /^(open|close|read|write|exists)Sync$/;

/** By module. Those of `fs` include its binding's. */
const originals = new Map<string, Property[]>();
const bindingOfFs: Property[] = [];
let isLoading = false;

/** It calls no getter, since some of Node's load more modules, or print a warning. */
function functionsOf(owner: Functions): Property[] {
  return Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(([name, { value }]) =>
    typeof value === 'function' ? { owner, name, value } : [],
  );
}

function setAll(properties: Property[]): void {
  for (const { owner, name, value } of properties) Reflect.set(owner, name, value);
}

/** Returns what puts the mocks back. */
function removeMocks(functions: Property[]): () => void {
  const mocked = functions.filter(({ owner, name, value }) => owner[name] !== value);
  const mocks = mocked.map(({ owner, name }) => ({ owner, name, value: owner[name] }));
  setAll(mocked);
  return () => setAll(mocks);
}

/** Returns what ends the load. Those inside it find the mocks gone already. */
function beginLoad(): (() => void) | undefined {
  if (isLoading) return undefined;
  isLoading = true;
  const restore = removeMocks([...originals.values()].flat());
  return () => {
    isLoading = false;
    restore();
  };
}

function until<T>(end: (() => void) | undefined, work: () => T): T {
  try {
    return work();
  } finally {
    end?.();
  }
}

/** A module as it is now. Node's functions call each other through the real one, so each call removes its mocks. */
function shield(id: string): unknown {
  const owner = module.require(id) as Functions;
  const functions = functionsOf(owner);
  originals.set(id, functions);
  const own = functions.map(({ name, value }) => {
    const callees = CALLS_ONLY_THE_BINDING.test(name) ? bindingOfFs : functions;
    const apply = (...call: Parameters<typeof Reflect.apply>): unknown =>
      until(removeMocks(callees), () => Reflect.apply(...call));
    return [name, { value: new Proxy(value as object, { apply }) }];
  });
  return Object.create(owner, Object.fromEntries(own) as PropertyDescriptorMap);
}

/** A whole file system is mocked in the binding below `fs`. To ask for that can print a warning, so we wait for who does. */
function watchBindingOfFs(): void {
  const { binding } = process as { binding?: (name: string) => Functions };
  const apply = (...[target, receiver, args]: Parameters<typeof Reflect.apply>): Functions => {
    const given = Reflect.apply(target, receiver, args) as Functions;
    if (args[0] === 'fs' && bindingOfFs.length === 0) {
      bindingOfFs.push(...functionsOf(given));
      originals.get('node:fs')?.push(...bindingOfFs);
    }
    return given;
  };
  if (binding) Reflect.set(process, 'binding', new Proxy(binding, { apply }));
}

/** From now on, a module of ours that imports one of those gets the original functions. */
export function shieldFromMocks(): void {
  const shields = new Map(SHIELDED.map((id) => [id, shield(id)]));
  watchBindingOfFs();
  watchModuleLoads((module, file) => {
    if (!file.startsWith(OUR_CODE)) return undefined;
    const load = module.require.bind(module);
    module.require = (id: string): unknown => shields.get(id) ?? until(beginLoad(), () => load(id));
    return beginLoad();
  });
}
