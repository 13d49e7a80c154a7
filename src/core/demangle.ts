import { openedBinding } from './binding';

/** Demangles a C++ name with the process's own C++ runtime. It needs the core, so it works in workers only. */
export function demangle(name: string): string | undefined {
  return openedBinding()?.demangle(name);
}
