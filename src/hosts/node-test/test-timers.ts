import { createHook } from 'node:async_hooks';

interface Timed {
  timeout: number | null;
  fn: unknown;
}

type Timer = NodeJS.Timeout & { _idleTimeout: number };

/**
 * The timers of tests and suites that have a timeout. Node keeps them to itself, but makes each just before it calls the
 * test's function or starts the suite's first test.
 */
export class TestTimers {
  readonly #timers = new WeakMap<Timed, Timer | undefined>();
  /** It may be a user's, and must keep nothing alive. */
  #latest: WeakRef<Timer> | undefined;
  readonly #hook = createHook({
    init: (_id, type, _trigger, resource) => {
      if (type === 'Timeout') this.#latest = new WeakRef(resource as Timer);
    },
  });

  /** Call it before the test or suite runs. */
  watch(test: Timed, isSuite: boolean): void {
    if (!Number.isFinite(test.timeout)) return;
    this.#hook.enable();
    if (isSuite) return;
    test.fn = new Proxy(test.fn as object, {
      apply: (...call: Parameters<typeof Reflect.apply>) => (this.take(test), Reflect.apply(...call) as unknown),
    });
  }

  /** Only the first call for a test counts. */
  take(test: Timed): void {
    if (this.#timers.has(test)) return;
    const timer = this.#latest?.deref();
    this.#timers.set(test, timer?._idleTimeout === test.timeout ? timer : undefined);
  }

  /** Gives it the whole of its timeout once more. */
  restart(test: Timed): void {
    this.#timers.get(test)?.refresh();
  }
}
