import { AsyncResource } from 'node:async_hooks';
import type { OpenHandle } from '../worker/protocol';

/**
 * `--detectOpenHandles` lists the async resources of Jest's main process that were made under a test and never
 * destroyed. Making one for each that a worker left open, under that one's stack, lets Jest sift and print them.
 */
export function mirrorHandles(handles: OpenHandle[]): void {
  const { prepareStackTrace } = Error;
  try {
    for (const { type, stack } of handles) {
      Error.prepareStackTrace = () => stack;
      new AsyncResource(type, { requireManualDestroy: true });
    }
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
  }
}
