import type { Binding } from './binding';

/** With this flag, a profiler that starts later gives each function an interpreter of its own. */
const OWN_INTERPRETERS = /--interpreted[-_]frames[-_]native[-_]stack/;

/** The probe of native/node/stack_keys.h. Returns whether the core has learnt from it. */
export function teachFrames({ probeFrames }: Binding): boolean {
  if (OWN_INTERPRETERS.test([...process.execArgv, process.env.NODE_OPTIONS].join())) return false;
  const inner = (): boolean => probeFrames(inner);
  const outer = (): boolean => {
    probeFrames(outer);
    probeFrames(outer);
    return inner();
  };
  return outer();
}
