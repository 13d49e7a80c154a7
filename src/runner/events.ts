import type { Test, TestEvents } from '@jest/test-result';
import type { Outcome } from '../worker/protocol';

export type Listener<Name extends keyof TestEvents> = (data: TestEvents[Name]) => void | Promise<void>;

/** The events that Jest's scheduler listens for. Unlike an EventEmitter, it waits for its listeners. */
export class Events {
  readonly #listeners = new Set<{ name: string; listener: Listener<never> }>();

  on<Name extends keyof TestEvents>(name: Name, listener: Listener<Name>): () => void {
    const subscription = { name, listener };
    this.#listeners.add(subscription);
    return () => void this.#listeners.delete(subscription);
  }

  async emit<Name extends keyof TestEvents>(name: Name, data: TestEvents[Name]): Promise<void> {
    for (const each of this.#listeners) if (each.name === name) await (each.listener as Listener<Name>)(data);
  }

  /** A leak shows only when its file ends, so reporters hear of no test until then. */
  async announce(test: Test, outcome: Outcome): Promise<void> {
    if ('error' in outcome) return this.emit('test-file-failure', [test, outcome.error]);
    for (const result of outcome.result.testResults) {
      const { ancestorTitles, fullName, title, status, startAt: startedAt } = result;
      if (status === 'pending') continue;
      if (status !== 'todo') {
        await this.emit('test-case-start', [
          test.path,
          { ancestorTitles, fullName, title, startedAt, mode: undefined },
        ]);
      }
      await this.emit('test-case-result', [test.path, { ...result, startedAt }]);
    }
    return this.emit('test-file-success', [test, outcome.result]);
  }
}
