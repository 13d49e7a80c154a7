import type { Core } from '../core/core';

/** Node makes a pipe non-blocking as it opens its stream on it, and a full one then refuses what native code writes. */
export function keepOutputBlocking(core: Core): void {
  for (const name of ['stdout', 'stderr']) {
    const descriptor = Object.getOwnPropertyDescriptor(process, name);
    let isOpen = false;
    const get = (): unknown => {
      const stream: unknown = descriptor?.get?.call(process);
      if (!isOpen) core.blockOutput();
      isOpen = true;
      return stream;
    };
    if (descriptor?.get) Object.defineProperty(process, name, { ...descriptor, get });
  }
}
