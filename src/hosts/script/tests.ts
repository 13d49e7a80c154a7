import { existsSync, realpathSync } from 'node:fs';
import { namePlaces } from '../../messages/places';
import { count, oneLine } from '../../messages/words';
import { TOP_LEVEL, type Place } from '../../records/run';
import type { FileSession } from '../../session/file-session';
import type { Places } from '../../session/places';

/** How a test runner says that a place has ended. */
export interface Outcome {
  failed: boolean;
  timedOut?: boolean;
}

/** What the hosts of all test runners do alike with a session. A scope is the runner's own object for a test or suite. */
export class Tests {
  readonly places: Places;
  readonly #files = new Map<string, object>();
  readonly #notRun = new Set<Place>();
  readonly #overlapping = new Set<Place>();
  readonly #serialized = new Set<Place>();
  #cutShort = new Set<Place>();
  #givenUp: Set<Place> | undefined;

  constructor(
    readonly session: FileSession,
    private readonly path: string,
    private readonly testFiles: Set<string>,
  ) {
    this.places = session.places;
    this.fileAt(path);
  }

  /** Only where none is left is a test that the baseline has, and this run has not, known to be gone. */
  get notRun(): number {
    return this.#notRun.size;
  }

  /** Tests that have no addon to call need not wait for each other. */
  get mustSerialize(): boolean {
    return this.session.hasAddons || this.session.isFurther;
  }

  get isInTest(): boolean {
    return this.session.open.some(({ kind }) => kind !== 'topLevel');
  }

  /** The scope of a test file. */
  fileAt(path = this.path): object {
    if (!this.#files.has(path)) {
      const file = {};
      this.#files.set(path, file);
      // Node's loader goes by the real path.
      this.testFiles.add(path).add(existsSync(path) ? realpathSync(path) : path);
      this.places.addFile(file, path === this.path ? undefined : path);
    }
    return this.#files.get(path) as object;
  }

  addTest(test: object, title: string, parent: object, expectsFailure = false): Place {
    this.places.addTest(test, title, parent, expectsFailure);
    const place = this.places.of(test, 'test');
    this.#notRun.add(place);
    return place;
  }

  /** Ask as its turn comes. The host must not run it then. */
  mustSkip(place: Place): boolean {
    if (place.kind === 'test') this.#givenUp?.add(place);
    if (this.places.givesUpAt(place)) this.#givenUp = new Set();
    return this.#givenUp?.has(place) === true || this.places.isSkipped(place);
  }

  /** For tests that would have run at the same time. */
  noteSerialized(place: Place): void {
    this.#serialized.add(place);
  }

  /** The process is ending. */
  noteCutShort(): void {
    this.#cutShort = new Set(this.session.open.filter(({ kind }) => kind !== 'topLevel'));
  }

  /** Returns what leaves it. */
  enterFile(path: string): (outcome: Outcome) => void {
    const place = this.places.of(this.fileAt(path), 'topLevel');
    if (place === TOP_LEVEL && this.session.open.includes(place)) return () => undefined;
    this.session.enter(place);
    return ({ failed }) => {
      this.session.leaveNow({ place, failed });
      this.session.pause();
    };
  }

  enter(place: Place): void {
    const others = this.session.open.filter((open) => open.kind === 'test' && !this.places.isWithin(place, open));
    if (place.kind === 'test' && others.length > 0) for (const each of [...others, place]) this.#overlapping.add(each);
    this.#notRun.delete(place);
    this.session.enter(place);
  }

  /** Mostly all is done when it returns. Where it gives a promise, the next test must wait for that. */
  leave(place: Place, outcome: Outcome): Promise<void> | undefined {
    if (place !== this.session.current || !this.session.needsTurn) return void this.leaveNow(place, outcome);
    if (outcome.timedOut) this.session.noteTimeout();
    return this.session.leave({ place, failed: outcome.failed });
  }

  leaveNow(place: Place, { failed, timedOut }: Outcome): void {
    if (timedOut) this.session.noteTimeout();
    this.session.leaveNow({ place, failed });
  }

  /**
   * At the deep level: gives a test its further runs, if it is due for some. `runCopy` runs a copy of it, and gives the
   * message of its failure. Returns nothing for any other test.
   */
  repeat(place: Place, runCopy: () => Promise<string | undefined>): Promise<void> | undefined {
    const { repeater } = this.session;
    if (!repeater?.beforeRun(place)) return undefined;
    const runOnce = async (): Promise<boolean> => {
      this.enter(place);
      const failure = await runCopy();
      await this.leave(place, { failed: failure !== undefined });
      return repeater.afterRun(failure);
    };
    return (async () => {
      while (await runOnce());
    })();
  }

  listNotices(rootDir: string): string[] {
    const name = (places: Set<Place>): string =>
      namePlaces(
        [...places].map((place) => ({ place })),
        { path: this.path, project: { rootDir } },
      );
    const sentences = [
      this.#serialized.size > 0 &&
        `Concurrent tests ran one at a time, so that each has its own verdict: ${name(this.#serialized)}. One that waits for another cannot pass that way.`,
      this.#cutShort.size > 0 &&
        `The process ended during ${name(this.#cutShort)}, which has no leak verdict. No later test ran.`,
      this.#overlapping.size > 0 &&
        this.session.hasAddons &&
        `Some tests overlapped, and are blamed together. A fault of any of them stands under the one that had started last: ${name(this.#overlapping)}.`,
      this.#givenUp &&
        `After so many crashes, ${count(this.#givenUp.size, 'test')} did not run: ${name(this.#givenUp)}.`,
    ];
    return sentences.flatMap((sentence) => (sentence ? oneLine(sentence) : []));
  }
}
