// Every way in which a process ends that leaves JavaScript a last word. The user's listeners see no more events for it.
import { runInNewContext } from 'node:vm';
import { setImmediate, setInterval } from '../../core/clock';
import type { ScriptProcess } from './script-process';

const ENDING_SIGNAL = /^SIG(?:INT|TERM|HUP|QUIT)$/;
const SIGNAL_POLL_MS = 50;
/** Node's exit status. */
const LISTENER_THREW = 7;

type Method = (this: unknown, ...args: unknown[]) => unknown;

function wrap(name: string, wrapper: (callOriginal: () => unknown, ...args: unknown[]) => unknown): void {
  const original = Reflect.get(process, name) as Method;
  const value: Method = function (...args) {
    return wrapper(() => original.apply(this, args), ...args);
  };
  Object.defineProperty(process, name, { value, writable: true, configurable: true, enumerable: name !== 'emit' });
}

/** It runs in a context of its own, since the user's `Error` may format stacks in any way. */
const CALLER_OF = `
  Error.prepareStackTrace = (_, [caller]) => caller && String(caller.getFileName());
  (callee) => {
    const trace = {};
    Error.captureStackTrace(trace, callee);
    return trace.stack;
  }`;

let callerOf: ((callee: unknown) => string | undefined) | undefined;

/** A test may send any event of the process itself. Node sends its own from C++, or from one of two modules. */
function isSentByNode(): boolean {
  callerOf ??= runInNewContext(CALLER_OF) as NonNullable<typeof callerOf>;
  const caller = callerOf(Reflect.get(process, 'emit'));
  return caller === undefined || /^node:internal\/(?:async_hooks|process\/execution)$/.test(caller);
}

function watchSignals(script: ScriptProcess): () => void {
  const { core } = script.checked;
  const endIfSignalled = (): void => {
    if (!core.takeEndingSignal()) return;
    script.end({ failed: false, isSettled: false });
    core.dieOfEndingSignal();
  };
  core.delayEndingSignals();
  setInterval(() => (script.noteAddons(), endIfSignalled()), SIGNAL_POLL_MS).unref();
  // Code that signals its own process counts on going no further.
  wrap('kill', (kill) => {
    const result = kill();
    endIfSignalled();
    return result;
  });
  return endIfSignalled;
}

export function watchEndings(script: ScriptProcess): void {
  const endIfSignalled = watchSignals(script);
  let state: 'running' | 'settling' | 'settled' = 'running';
  let [hasThrown, wasSettled] = [false, false];

  const end = (exitCode: unknown): void => {
    endIfSignalled();
    script.end({ failed: hasThrown, isSettled: wasSettled, exitCode: Number(exitCode ?? 0) });
  };

  /** Finalizers need turns of the event loop, after which Node sends the event once more. Only that one is passed on. */
  const beforeExit = (emit: () => unknown): unknown => {
    if (state === 'running' && script.needsSettling) {
      state = 'settling';
      // Settling may need no turn at all, and Node would then exit without that event.
      void script.settle().then(() => setImmediate(() => (state = 'settled')));
      return false;
    }
    state = 'running';
    wasSettled = true;
    // If the listeners have found more to do, the next call of this says when that is over.
    setImmediate(() => (wasSettled = false)).unref();
    return emit();
  };

  /** Another wrapper of `emit` may end the process on the exception, and never pass that on. */
  const noteThrow = (): void => {
    hasThrown = true;
    setImmediate(() => (hasThrown = false)).unref();
  };

  const uncaughtException = (emit: () => unknown): unknown => {
    let hasReturned = false;
    try {
      const isHandled = emit();
      [hasReturned, hasThrown] = [true, !isHandled];
      return isHandled;
    } finally {
      // Where a listener throws too, Node sends no `exit`.
      if (!hasReturned) end(LISTENER_THREW);
    }
  };

  wrap('emit', (emit, event, ...args) => {
    if (event === 'beforeExit' && isSentByNode()) return beforeExit(emit);
    if (event === 'uncaughtExceptionMonitor' && isSentByNode()) noteThrow();
    if (event === 'uncaughtException' && isSentByNode()) return uncaughtException(emit);
    if (typeof event === 'string' && ENDING_SIGNAL.test(event) && isSentByNode()) script.noteSignal(event);
    if (event !== 'exit' || !Reflect.get(process, '_exiting')) return emit();
    try {
      return emit();
    } finally {
      end(process.exitCode ?? args[0]);
    }
  });
  // A listener of `exit` may itself call process.exit().
  wrap('reallyExit', (reallyExit, exitCode) => (end(exitCode), reallyExit()));
}
