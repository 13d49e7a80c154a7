import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { Books, Stay } from '../ledger/books';
import { Check } from './check';
import { textOf } from './text-of';
import { WatchedPromise, type Watch } from './watched-promise';

/** How long one call of its function may keep a check that nobody awaits, once the test is over. */
const PATIENCE_MS = 5000;
const POLL_MS = 10;

interface Entry {
  name: string;
  check: Check;
  watch: Watch;
  isDone: boolean;
}

/** Set inside a check's function, where a check must not wait for the one that called it. */
const insideCheck = new AsyncLocalStorage<true>();
const queues = new WeakMap<Stay, CheckQueue>();

/** The checks of one test. They take turns, or each would be blamed for what the others' functions do. */
class CheckQueue {
  private readonly entries: Entry[] = [];
  private tail: Promise<unknown> = Promise.resolve();
  private pending = 0;

  constructor(
    private readonly books: Books,
    private readonly stay: Stay,
  ) {
    stay.finishChecks = () => this.finish();
  }

  add<T>(name: string, run: (check: Check) => Promise<T>): Promise<T> {
    const entry: Entry = {
      name,
      check: new Check(this.books, this.stay.visit),
      watch: { rejections: [] },
      isDone: false,
    };
    const isNested = insideCheck.getStore() === true;
    const start = (): Promise<T> => insideCheck.run(true, run, entry.check);
    const mustWait = this.pending++ > 0 && !isNested;
    this.entries.push(entry);
    const result = (mustWait ? this.tail.then(start) : start()).finally(() => {
      entry.isDone = true;
      // While it is on, every promise of the process is slower.
      if (--this.pending === 0) insideCheck.disable();
    });
    if (!isNested) this.tail = result.catch(() => undefined);
    return new WatchedPromise(result, entry.watch);
  }

  private async waitForPending(): Promise<void> {
    const endedAt = Date.now();
    const isStuck = ({ check: { callingSince } }: Entry): boolean =>
      callingSince !== undefined && Date.now() - Math.max(callingSince, endedAt) > PATIENCE_MS;
    while (this.pending > 0 && !this.entries.some(isStuck)) await setTimeout(POLL_MS);
    // Lets the last result travel down its chain of promises.
    await setImmediate();
  }

  private async finish(): Promise<void> {
    const { visit } = this.stay;
    const outlivedTest = new Set(this.entries.filter(({ isDone }) => !isDone));
    if (!visit.outcome.failed) await this.waitForPending();
    const unfinished = this.entries.filter(({ isDone }) => !isDone);
    await Promise.all(unfinished.toReversed().map(({ check }) => check.abandon()));
    insideCheck.disable();

    for (const entry of this.entries) {
      const { name, check, watch } = entry;
      const hang = entry.isDone ? undefined : check.explainHang?.();
      if (hang) visit.unawaited.push(hang);
      const lost = watch.rejections.find(({ promise }) => !promise.isFollowed || outlivedTest.has(entry));
      if (lost) visit.unawaited.push(`${textOf(lost.error)}\n\nThe test did not await ${name}().`);
      else if (visit.outcome.failed) continue;
      else if (!entry.isDone) visit.unawaited.push(`The test did not await ${name}(), which never finished.`);
      else check.acceptFindings();
    }
  }
}

/** Runs a check as part of the current test, which it fails even if nobody awaits it. */
export function runCheck<T>(books: Books, name: string, run: (check: Check) => Promise<T>): Promise<T> {
  const { stay } = books;
  if (!stay) return Promise.reject(new Error(`${name}() was called while no test or hook was running.`));
  const queue = queues.get(stay) ?? new CheckQueue(books, stay);
  queues.set(stay, queue);
  return queue.add(name, run);
}
