import { createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { collectGarbage } from '../../core/collector';

/** A test file's top level, or a test or hook, is on the stack. */
const FROM_TEST = /Runtime\.requireModule|callAsyncCircusFn/;

/** Closed resources announce it a little later. */
const CLOSING_MS = 30;

export interface OpenHandle {
  type: string;
  stack: string;
}

interface Tracked extends OpenHandle {
  resource: WeakRef<{ hasRef?: () => boolean }>;
}

function stackHere(type: string, below: (...args: never[]) => unknown): string {
  const holder = { name: 'Error', message: type, stack: '' };
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 100;
  Error.captureStackTrace(holder, below);
  Error.stackTraceLimit = limit;
  return holder.stack;
}

/** Serves `--detectOpenHandles`, which Jest itself applies to its main process only. */
export function trackOpenHandles(): () => Promise<OpenHandle[]> {
  const tracked = new Map<number, Tracked>();
  const init = (id: number, type: string, trigger: number, resource: object): void => {
    if (type === 'PROMISE') return;
    const own = stackHere(type, init);
    const stack = FROM_TEST.test(own) ? own : tracked.get(trigger)?.stack;
    if (stack !== undefined) tracked.set(id, { type, stack, resource: new WeakRef(resource) });
  };
  const hook = createHook({ init, destroy: (id) => void tracked.delete(id) }).enable();

  return async () => {
    await sleep(CLOSING_MS);
    await collectGarbage();
    await sleep(0);
    hook.disable();
    return [...tracked.values()]
      .filter(({ resource }) => resource.deref() !== undefined && (resource.deref()?.hasRef?.() ?? true))
      .map(({ type, stack }) => ({ type, stack }));
  };
}
