// A test that times out is not stopped: its body runs on while later tests do. Its callbacks are recognised by when
// they were made, so that what they do is not blamed on those tests.
import { AsyncResource, createHook, type AsyncHook } from 'node:async_hooks';
import { promiseHooks } from 'node:v8';
import type { Ledger } from '../ledger/create-ledger';
import type { Place } from '../records/run';

/** Each callback costs two heap checks, and a body can loop for ever. */
const MOST_CALLBACKS = 10_000;

/** One run of a test or hook, with the async ids that were given out during it. */
interface Stint {
  place: Place;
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
  readonly #stint: Stint;

  constructor(promise: object, stint: Stint) {
    super(promise);
    this.#stint = stint;
  }

  static of(promise: object): Stint | undefined {
    return #stint in promise ? promise.#stint : undefined;
  }
}

export class Stragglers {
  readonly #ledger: Ledger;
  readonly #timedOut: Stint[] = [];
  /** What stragglers have started since their tests ended. */
  readonly #offspring = new Map<number, Stint>();
  readonly #stops: (() => void)[] = [];
  #current: Stint | undefined;
  #guest: { stint: Stint; callback: unknown; end(): void } | undefined;
  #callbacks = 0;

  constructor(ledger: Ledger) {
    this.#ledger = ledger;
  }

  begin(place: Place): void {
    this.#current = { place, firstId: nextAsyncId(), lastId: 0, timedOut: false };
    if (this.#stops.length > 0) return;
    const stamp = (promise: object): void => {
      const stint = this.#guest?.stint ?? this.#current;
      if (stint) new Stamp(promise, stint);
    };
    this.#stops.push(promiseHooks.onInit(stamp) as () => void);
  }

  noteTimeout(): void {
    if (this.#current) this.#current.timedOut = true;
  }

  end(): void {
    const stint = this.#current;
    this.#current = undefined;
    if (!stint?.timedOut) return;
    stint.lastId = nextAsyncId();
    if (this.#timedOut.push(stint) === 1) this.#watchCallbacks();
  }

  stop(): void {
    this.#after(this.#guest?.callback);
    for (const stop of this.#stops.splice(0)) stop();
  }

  #watchCallbacks(): void {
    const hook: AsyncHook = createHook({
      init: (id) => void (this.#guest && this.#offspring.set(id, this.#guest.stint)),
      before: (id) =>
        this.#before(
          id,
          this.#offspring.get(id) ?? this.#timedOut.find((each) => each.firstId < id && id < each.lastId),
        ),
      after: (id) => this.#after(id),
    }).enable();
    const stopPromiseHooks = promiseHooks.createHook({
      before: (promise) => this.#before(promise, Stamp.of(promise)),
      after: (promise) => this.#after(promise),
    });
    this.#stops.push(() => hook.disable(), stopPromiseHooks as () => void);
  }

  #before(callback: unknown, stint: Stint | undefined): void {
    if (this.#guest || !stint || !this.#timedOut.includes(stint) || ++this.#callbacks > MOST_CALLBACKS) return;
    this.#guest = { stint, callback, end: this.#ledger.revisit(stint.place) };
  }

  #after(callback: unknown): void {
    if (!this.#guest || this.#guest.callback !== callback) return;
    this.#guest.end();
    this.#guest = undefined;
  }
}
