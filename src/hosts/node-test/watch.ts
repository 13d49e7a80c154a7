import { createHook } from 'node:async_hooks';
import type { ScriptProcess } from '../script/script-process';

const HARNESS = 'NativeModule internal/test_runner/harness';

/**
 * node:test has no hook around every test, and its exports cannot be wrapped. But each test is an async resource, and the
 * harness listens for `beforeExit` just before the first is made. An async hook is on for only that moment.
 */
export function watchNodeTest(script: ScriptProcess): void {
  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (type !== 'Test') return;
      hook.disable();
      process.off('newListener', onListener);
      (module.require('./attach') as typeof import('./attach')).attachToNodeTest(script, resource);
    },
  });
  const onListener = (event: string | symbol): void => {
    const { moduleLoadList } = process as unknown as { moduleLoadList: string[] };
    if (event === 'beforeExit' && moduleLoadList.includes(HARNESS)) hook.enable();
  };
  // Without isolation, the harness is there before we are.
  if (process.execArgv.includes('--test')) hook.enable();
  else process.on('newListener', onListener);
}
