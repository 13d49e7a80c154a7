import type { Core } from '../core/core';
import type { Mark, RawLeak } from '../core/raw';
import type { Books } from '../ledger/books';
import { findLooseEnds, withoutBadlyFreed, type LooseEnd } from '../ledger/loose-ends';
import { takeOpenDescriptors } from '../ledger/open-descriptors';
import type { BlamedMisuse, Visit } from '../ledger/visit';
import type { Finding, LeakFinding, MisuseFinding } from '../records/finding';
import type { Subject } from './types';

const NEVER = new Promise<never>(() => undefined);

/** One explicit check under way: the steps that all of them are made of. */
export class Check {
  readonly core: Core;
  /** What it has judged. */
  readonly findings: Finding[] = [];
  /** When the call of the function that it now waits for began. */
  callingSince: number | undefined;

  /** What the test's own error lacks, should it time out in that call. */
  explainHang: (() => string | undefined) | undefined;

  private isAbandoned = false;
  private ownWork: Promise<unknown> | undefined;
  private readonly undoers = new Set<() => void>();

  constructor(
    readonly books: Books,
    readonly visit: Visit,
  ) {
    this.core = books.core;
  }

  /** Stops it for good, so that nothing of it reaches into the next test. */
  async abandon(): Promise<void> {
    this.isAbandoned = true;
    for (const undo of this.undoers) undo();
    this.undoers.clear();
    await this.ownWork?.catch(() => undefined);
  }

  /**
   * Calls the function, and then `after`: at once if it is synchronous, so that what the test does next is not taken
   * for its work. `after` also runs if the function throws or the check is abandoned. The function's result is dropped
   * here, since it would keep blocks reachable.
   */
  call<T>(fn: Subject, after: () => T): Promise<T> {
    if (this.isAbandoned) return NEVER;
    const end = (): T => {
      this.callingSince = undefined;
      this.undoers.delete(after);
      return after();
    };
    const fail = (error: unknown): Promise<never> => {
      if (this.isAbandoned) return NEVER;
      end();
      return Promise.reject(error);
    };
    this.callingSince = Date.now();
    this.undoers.add(after);
    try {
      const result = fn() as PromiseLike<unknown> | undefined;
      if (typeof result?.then !== 'function') return Promise.resolve(end());
      return Promise.resolve(result).then(() => (this.isAbandoned ? NEVER : end()), fail);
    } catch (error) {
      return fail(error);
    }
  }

  /** Calls the function `times` times, and returns the marks around those calls. */
  async repeat(fn: Subject, times = 1): Promise<[Mark, Mark]> {
    const start = this.core.snapshot();
    let end = start;
    for (let run = 0; run < times; run++) end = await this.call(fn, () => this.core.snapshot());
    return [start, end];
  }

  /** What these calls leave behind gets no leak verdict, from this check or from the test. */
  async warmUp(fn: Subject, times: number): Promise<void> {
    const { books, visit } = this;
    for (let run = 0; run < times; run++) {
      const judged = books.spans.at(-1)?.judged ?? true;
      books.beginSpan(visit, false);
      await this.call(fn, () => books.beginSpan(visit, judged));
    }
  }

  /** Runs our own slow work with the test's timeout stopped. */
  async offTheClock<T>(work: () => T | Promise<T>): Promise<T> {
    if (this.isAbandoned) return NEVER;
    const running = this.books.setup.offTheClock(async () => work());
    this.ownWork = running;
    const result = await running;
    return this.isAbandoned ? NEVER : result;
  }

  /** Settles, and judges what is alive from between the marks, leaving out warm-ups. The test will not judge it again. */
  findLeaks([start, end]: [Mark, Mark], strict = false): Promise<{ leaks: LeakFinding[]; retained: RawLeak[] }> {
    const { books, core, visit } = this;
    const inner = books.spans.filter((span) => span.start > start && span.start < end);
    const isJudged = ({ leak }: LooseEnd): boolean =>
      (inner[leak.interval - 1]?.judged ?? true) && (strict || leak.state !== 'retained');
    return this.offTheClock(async () => {
      const marks = [start, ...inner.map((span) => span.start), end];
      const scanned = await core.findLeaks(marks);
      if (scanned.length > 0) core.dismissLeaks(strict);
      const found = strict ? scanned.concat(await takeOpenDescriptors(books, marks)) : scanned;
      if (found.length === 0) return { leaks: [], retained: [] };
      books.collect('routine');
      visit.checked.leaks.push(...found.filter(({ state }) => strict || state !== 'retained'));
      const ends = withoutBadlyFreed(findLooseEnds(found).filter(isJudged), visit.badlyFreed);
      const leaks = ends.length > 0 ? this.record(books.judge.leaks(ends, () => 'fails')) : [];
      return { leaks, retained: found.filter(({ state }) => state === 'retained') };
    });
  }

  /** Checks the heap, and returns how much misuse the test has so far: a position for `takeMisuse`. */
  countMisuse(): number {
    this.books.collect('thorough');
    return this.visit.misuse.length;
  }

  /** Takes over from the test the wanted misuse since `position`, and judges it. */
  takeMisuse(position: number, isWanted: (misuse: BlamedMisuse) => boolean): MisuseFinding[] {
    const recent = this.visit.misuse.splice(position);
    const taken = recent.filter(isWanted);
    this.visit.misuse = this.visit.misuse.concat(recent.filter((misuse) => !isWanted(misuse)));
    return taken.length > 0 ? this.record(this.books.judge.misuse(taken)) : [];
  }

  /** Books the findings as judged, and returns those that no suppression excuses. */
  record<T extends Finding>(findings: T[]): T[] {
    this.findings.push(...findings);
    this.visit.checked.findings.push(...findings);
    return findings.filter(({ verdict }) => verdict !== 'suppressed');
  }

  /** The test wanted what this check found. */
  acceptFindings(): void {
    for (const finding of this.findings) if (finding.verdict === 'fails') finding.verdict = 'expected';
  }

  describe(findings: Finding[]): string {
    return this.books.judge.format(findings).join('\n\n');
  }
}
