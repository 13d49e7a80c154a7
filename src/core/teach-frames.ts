import type { Binding } from './binding';

/** The probe of native/node/stack_keys.h. Returns whether the core has learnt from it. */
export function teachFrames({ probeFrames }: Binding): boolean {
  const inner = (): boolean => probeFrames(inner);
  const outer = (): boolean => {
    probeFrames(outer);
    probeFrames(outer);
    return inner();
  };
  return outer();
}
