import { promiseHooks } from 'node:v8';
import type { ThreadCore } from '../../core/this-thread';
import { whileLoading } from './prepare-thread';

/**
 * A module with a top-level `await` runs in pieces, and tests run between them. The pieces are the reactions to the
 * promises that its code has made. One module's end starts those that import it, so evaluations that overlap count as
 * one, until the last of them ends.
 */
export class Evaluations {
  readonly #pending = new Set<Promise<void>>();
  #theirs = new WeakSet<Promise<unknown>>();
  #isRunning = false;
  #reaction: Promise<unknown> | undefined;
  #stopHooks: (() => void) | undefined;

  constructor(private readonly thread: ThreadCore) {}

  run(evaluate: () => Promise<void>): Promise<void> {
    const wasRunning = this.#isRunning;
    this.#stopHooks ??= this.#startHooks();
    this.#isRunning = true;
    let evaluated: Promise<void>;
    try {
      evaluated = whileLoading(this.thread, evaluate);
    } finally {
      this.#isRunning = wasRunning;
    }
    const end = (): void => {
      if (this.#pending.delete(evaluated) && this.#pending.size === 0) this.abandon();
    };
    this.#pending.add(evaluated);
    evaluated.then(end, end);
    return evaluated;
  }

  /** One that is still pending when its test file ends never will. */
  abandon(): void {
    this.#leave(this.#reaction);
    this.#pending.clear();
    this.#theirs = new WeakSet();
    this.#stopHooks?.();
    this.#stopHooks = undefined;
  }

  #startHooks(): () => void {
    return promiseHooks.createHook({
      init: (promise) => void (this.#isRunning && this.#theirs.add(promise)),
      before: (promise) => this.#enter(promise),
      after: (promise) => this.#leave(promise),
    }) as () => void;
  }

  #enter(promise: Promise<unknown>): void {
    if (this.#isRunning || !this.#theirs.has(promise)) return;
    [this.#isRunning, this.#reaction] = [true, promise];
    this.thread.beginLoading();
  }

  #leave(promise: Promise<unknown> | undefined): void {
    if (!promise || promise !== this.#reaction) return;
    [this.#isRunning, this.#reaction] = [false, undefined];
    this.thread.endLoading();
  }
}
