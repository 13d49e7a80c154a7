// A test that times out is not stopped: its body runs on while later tests do. Its callbacks are recognised by when
// they were made, so that what they do is not blamed on those tests.
import { AsyncResource, createHook, type AsyncHook } from 'node:async_hooks';
import { promiseHooks } from 'node:v8';
import type { Visit } from './timeline';

/** Each callback costs two heap checks, and a body can loop for ever. */
const MOST_CALLBACKS = 10_000;

/** The async ids that were given out during a visit. */
interface IdRange {
  visit: Visit;
  firstId: number;
  lastId: number;
  timedOut: boolean;
}

const nextAsyncId = (): number => new AsyncResource('mpatrol', { requireManualDestroy: true }).emitDestroy().asyncId();

/** Makes `new` return the object that it is given, so that a subclass's private field lands on that object. */
const Existing = function (target: object) {
  return target;
} as unknown as new (target: object) => object;

/** A private field is as fast as a property, and no matcher or snapshot can see it. */
class Stamp extends Existing {
  readonly #range: IdRange;

  constructor(promise: object, range: IdRange) {
    super(promise);
    this.#range = range;
  }

  static of(promise: object): IdRange | undefined {
    return #range in promise ? promise.#range : undefined;
  }
}

export class TimedOutTests {
  readonly #timedOut: IdRange[] = [];
  /** What their callbacks have started since the tests ended. */
  readonly #laterIds = new Map<number, IdRange>();
  readonly #stops: (() => void)[] = [];
  #current: IdRange | undefined;
  /** The callback of a timed-out test that is running now. */
  #lateCall: { range: IdRange; callback: unknown; end(): void } | undefined;
  #callbacks = 0;

  /** `revisit` blames a visit that has ended, until the function that it returns is called. */
  constructor(private readonly revisit: (visit: Visit) => () => void) {}

  begin(visit: Visit): void {
    this.#current = { visit, firstId: nextAsyncId(), lastId: 0, timedOut: false };
    if (this.#stops.length > 0) return;
    const stamp = (promise: object): void => {
      const range = this.#lateCall?.range ?? this.#current;
      if (range) new Stamp(promise, range);
    };
    this.#stops.push(promiseHooks.onInit(stamp) as () => void);
  }

  noteTimeout(): void {
    if (this.#current) this.#current.timedOut = true;
  }

  end(): void {
    const range = this.#current;
    this.#current = undefined;
    if (!range?.timedOut) return;
    range.lastId = nextAsyncId();
    if (this.#timedOut.push(range) === 1) this.#watchCallbacks();
  }

  /** A late callback may move the test runner on. What follows from that is not the timed-out test's. */
  endLateCall(): void {
    this.#after(this.#lateCall?.callback);
  }

  stop(): void {
    this.endLateCall();
    for (const stop of this.#stops.splice(0)) stop();
  }

  #watchCallbacks(): void {
    const hook: AsyncHook = createHook({
      init: (id) => void (this.#lateCall && this.#laterIds.set(id, this.#lateCall.range)),
      before: (id) =>
        this.#before(
          id,
          this.#laterIds.get(id) ?? this.#timedOut.find((each) => each.firstId < id && id < each.lastId),
        ),
      after: (id) => this.#after(id),
    }).enable();
    const stopPromiseHooks = promiseHooks.createHook({
      before: (promise) => this.#before(promise, Stamp.of(promise)),
      after: (promise) => this.#after(promise),
    });
    this.#stops.push(() => hook.disable(), stopPromiseHooks as () => void);
  }

  #before(callback: unknown, range: IdRange | undefined): void {
    if (this.#lateCall || !range || !this.#timedOut.includes(range) || ++this.#callbacks > MOST_CALLBACKS) return;
    this.#lateCall = { range, callback, end: this.revisit(range.visit) };
  }

  #after(callback: unknown): void {
    if (!this.#lateCall || this.#lateCall.callback !== callback) return;
    this.#lateCall.end();
    this.#lateCall = undefined;
  }
}
