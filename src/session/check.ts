import { now } from '../core/clock';
import type { Core } from '../core/core';
import type { Aim } from '../core/leaks';
import type { FailureOutcome, Mark, RawGroup, RawLeak, RawMisuse } from '../core/raw';
import { namePlace } from '../messages/places';
import { displayPath } from '../messages/words';
import type { Finding, GrowthFinding, LeakFinding, MisuseFinding } from '../records/finding';
import { findLeakChains, withoutBadlyFreed, type LeakChain } from '../verdicts/merge-findings';
import type { FileState } from './file-state';
import type { FindingBuilder } from './finding-builder';
import type { Visit } from './timeline';

const NEVER = new Promise<never>(() => undefined);

type Subject = () => unknown;
type VerdictOf = (leak: RawLeak) => Finding['verdict'];

interface Judged {
  leaks: LeakFinding[];
  retained: RawLeak[];
}

/** One explicit check under way: the steps that all of them are made of. */
export class Check {
  readonly core: Pick<Core, 'snapshot' | 'liveGroups' | 'openMeter' | 'armFailure' | 'disarmFailure'>;
  /** When its test began. */
  readonly testStart: Mark;
  /** When the call of the function that it now waits for began. */
  callingSince: number | undefined;

  /** What the test's own error lacks, should it time out in that call. */
  explainHang: (() => string | undefined) | undefined;

  private readonly findings: Finding[] = [];
  private isAbandoned = false;
  private ownWork: Promise<unknown> | undefined;
  private readonly undoers = new Set<() => void>();

  constructor(
    private readonly state: FileState,
    private readonly visit: Visit,
  ) {
    this.core = state.core;
    this.testStart = visit.start;
  }

  /** Whether it has found anything, even what the suppressions excuse. */
  get hasFindings(): boolean {
    return this.findings.length > 0;
  }

  /** False in a guarded run that fills new blocks with other bytes. */
  get seesUnwritten(): boolean {
    return (this.state.plan.guarded?.fill ?? 'usual') === 'usual';
  }

  /** How much misuse the test had at the last check of the heap: a position for `takeMisuse`. */
  get misuseCount(): number {
    return this.visit.misuse.length;
  }

  /** Its test and file, as a part of a sentence. */
  get where(): string {
    const { state, visit } = this;
    return `${namePlace(visit.place)} in ${displayPath(state.pathOf(visit.place), state.file.project.rootDir)}`;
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
    this.callingSince = now();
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
    for (let run = 0; run < times; run++) await this.call(fn, this.state.timeline.beginUnjudged(this.visit));
  }

  /** What the test has made since `start` has had its verdict, and gets no other. */
  markJudgedSince(start: Mark): void {
    this.state.timeline.makeUnjudgedSince(start);
  }

  /** Runs our own slow work with the test's timeout stopped. */
  async untimed<T>(work: () => T | Promise<T>): Promise<T> {
    if (this.isAbandoned) return NEVER;
    const { runner, parts } = this.state;
    const running = runner.untimed(() => parts.spareDescriptors.releasedDuring(async () => work()));
    this.ownWork = running;
    const result = await running;
    return this.isAbandoned ? NEVER : result;
  }

  /** Runs the finalizers of what the test has dropped. */
  settle(): Promise<void> {
    return this.untimed(() => this.state.core.settle(this.testStart));
  }

  /** Settles, and judges what is alive from between the marks, leaving out warm-ups. The test will not judge it again. */
  findLeaks(marks: [Mark, Mark], strict = false, verdictOf?: VerdictOf): Promise<Judged> {
    return this.judge(marks, 'all', strict, verdictOf);
  }

  /** The same, for a caller that has no use for what is retained unless it is `strict`. That may save a collection. */
  async findOnlyLeaks(marks: [Mark, Mark], strict = false): Promise<LeakFinding[]> {
    return (await this.judge(marks, strict ? 'all' : 'lost', strict)).leaks;
  }

  private judge(
    [start, end]: [Mark, Mark],
    aim: Aim,
    strict: boolean,
    verdictOf: VerdictOf = () => 'fails',
  ): Promise<Judged> {
    const { core, timeline, blame, descriptors } = this.state;
    const inner = timeline.intervals.filter((interval) => interval.start > start && interval.start < end);
    const isInJudged = ({ interval }: RawLeak): boolean => inner[interval - 1]?.judged ?? true;
    const isJudged = ({ leak }: LeakChain): boolean => isInJudged(leak) && (strict || leak.state !== 'retained');
    return this.untimed(async () => {
      const marks = [start, ...inner.map((interval) => interval.start), end];
      const scanned = await core.findLeaks(marks, false, aim);
      if (scanned.length > 0) core.dismissLeaks(strict);
      const found = strict ? scanned.concat(await descriptors.take(marks)) : scanned;
      if (found.length === 0) return { leaks: [], retained: [] };
      blame.checkHeap('routine');
      this.visit.leaks.push(...found.filter(({ state }) => strict || state !== 'retained'));
      const chains = withoutBadlyFreed(findLeakChains(found).filter(isJudged), this.visit.badlyFreed);
      const leaks = chains.length > 0 ? this.record((builder) => builder.leaks(chains, verdictOf)) : [];
      return { leaks, retained: found.filter((leak) => leak.state === 'retained' && isInJudged(leak)) };
    });
  }

  /** Each group is what one site has added in that many runs, and is still alive. `conclude` has the last word. */
  recordGrowth(
    groups: RawGroup[],
    runs: number,
    conclude?: (findings: GrowthFinding[]) => GrowthFinding[],
  ): Promise<Finding[]> {
    return this.untimed(() => this.record((builder) => builder.growth(groups, runs), conclude));
  }

  /** Returns the new `misuseCount`. */
  checkHeap(): number {
    this.state.blame.checkHeap('thorough');
    return this.misuseCount;
  }

  /** Takes over from the test the wanted misuse since `position`, and judges it. */
  takeMisuse(position: number, isWanted: (misuse: RawMisuse) => boolean): MisuseFinding[] {
    const recent = this.visit.misuse.splice(position);
    const taken = recent.filter(isWanted);
    this.visit.misuse = this.visit.misuse.concat(recent.filter((misuse) => !isWanted(misuse)));
    return taken.length > 0 ? this.record((builder) => builder.misuse(taken)) : [];
  }

  /** Makes findings for the test's record, and returns those that no suppression excuses. */
  record<T extends Finding>(
    build: (builder: Pick<FindingBuilder, 'leaks' | 'misuse' | 'growth' | 'budget'>) => T[],
    conclude = (findings: T[]): T[] => findings,
  ): T[] {
    const { builder, core } = this.state;
    const test = { paths: [this.state.pathOf(this.visit.place)], since: this.testStart };
    const findings = conclude(builder.withHolders(build(builder), core, test));
    this.findings.push(...findings);
    this.visit.checks.findings.push(...findings);
    return findings.filter(({ verdict }) => verdict !== 'suppressed');
  }

  /** The test wanted what this check found. */
  acceptFindings(): void {
    for (const finding of this.findings) this.visit.checks.expected.add(finding);
  }

  /** Writes down a sentence for the crash finding, should the process die; `undefined` takes it back. */
  noteForCrash(note: string | undefined): void {
    if (this.state.timeline.current === this.visit) this.state.journal(this.visit.place, note);
  }

  /** For the summary. */
  addNotice(sentence: string): void {
    this.state.notices.add(sentence);
  }

  describe(findings: Finding[]): string {
    return this.state.builder.format(findings).join('\n\n');
  }

  describeFailedAllocation(failed: NonNullable<FailureOutcome['failed']>): string {
    return this.state.builder.describeFailedAllocation(failed);
  }
}
