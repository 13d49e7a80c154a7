// The handles that are not N-API's, by their names in native/heap/kinds.inc.
import type { BlockGroup } from './finding';

export const PERSISTENT_HANDLE = 'v8::Persistent';
export const THREAD = 'pthread_create';

export function isPersistentOrThread({ allocator }: Pick<BlockGroup, 'allocator'>): boolean {
  return allocator === PERSISTENT_HANDLE || allocator === THREAD;
}

/** `SetWeak` is what gives such an addon's object its finalizer. */
export function isMadeThroughV8({ allocator }: Pick<BlockGroup, 'allocator'>): boolean {
  return allocator === PERSISTENT_HANDLE || allocator === 'SetWeak';
}
