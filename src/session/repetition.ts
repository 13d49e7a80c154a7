import { pause } from '../core/clock';
import { collectGarbage } from '../core/collector';
import type { Mark, RawGroup, SiteId } from '../core/raw';
import { diagnose } from '../messages/diagnose';
import { withNote, type Finding, type GrowthFinding } from '../records/finding';
import { sumAmounts } from '../records/run';
import {
  amountIn,
  findGrowing,
  findSuspects,
  isMapping,
  toSample,
  type Growing,
  type Sample,
} from '../verdicts/growing-sites';
import { goesOn, hasGrown, hasRoomFor, mappingsGoOn, planRounds, runLimit } from '../verdicts/growth';
import { deepVerdicts } from '../verdicts/verdict';
import { Check } from './check';
import type { FileState } from './file-state';
import type { TestToRepeat } from './places';
import { createVisit, type Visit } from './timeline';

/** For a test that has retained nothing. */
const LEAST_RUNS = 2;

/**
 * Garbage is collected after this many runs or bytes. A pool or a table grows with the wrappers that are alive at once,
 * so their number must not rise as the rounds get longer.
 */
const MOST_UNCOLLECTED = { runs: 10, bytes: 2 ** 28 };

/** How long work that the runs have started, and not waited for, is given to end. */
const [BACKLOG_STEP_MS, MOST_BACKLOG_MS] = [250, 10_000];

const FURTHER_NOTE =
  'Only further runs of this test showed it. To see it again, put MPATROL=deep before the test command.';
const RELEASED_LATER_NOTE =
  'A later test or hook released this after the first run, and may not expect more than one. So this is only a warning.';
const TESTS_OWN_NOTE =
  "The test's variables, its mocks or a pending timer keep one more wrapper for each run, so this is only a warning.";

const adviseOnGrowth = (runs: number): string =>
  `It was still growing after ${runs} runs of this test. If it is a cache that levels off later, raise the option ` +
  "repeat. If the test adds data on purpose, call allowLeaks('why') in it.";

const amountsOf = (groups: RawGroup[]): string => groups.map(({ site, blocks, bytes }) => [site, blocks, bytes]).join();

let othersWhenCollected = '';

/** Ends a repetition early. Its message is a part of a sentence. */
export class Stop extends Error {}

/** The further runs of one test, and what they find. It begins when the first of them is over. */
export class Repetition {
  runs = 1;
  /** Takes the findings of the check. */
  readonly #ledger: Visit;
  readonly #check: Check;
  /** What the first of the runs has made may be made only once, so it gets no leak verdict. */
  readonly #start: Mark;
  /** What one run leaves for a later place to release is lost when the next run replaces it. */
  readonly #releasedLater: Set<SiteId>;
  readonly #reported: Set<string>;
  readonly #found: Finding[] = [];
  readonly #pendingBefore = process.getActiveResourcesInfo().length;
  #collected = { runs: 0, bytes: process.memoryUsage.rss() };

  /** `runTest` runs it once more, and throws a `Stop` where that run fails. */
  constructor(
    private readonly state: FileState,
    private readonly test: TestToRepeat,
    private readonly first: Visit,
    private readonly runTest: (run: number) => Promise<unknown>,
  ) {
    this.#ledger = createVisit(first.place, first.start);
    this.#check = new Check(state, this.#ledger);
    this.#start = state.core.snapshot();
    this.#reported = new Set(test.fingerprints);
    const kept = new Set(test.keptSites);
    const left = state.core.liveGroups([first.start, this.#start]).map(({ site }) => site);
    this.#releasedLater = new Set(left.filter((site) => !kept.has(state.core.siteKey(site))));
  }

  /** All that the test's first run did not find. */
  get findings(): Finding[] {
    return this.#found.map((finding) => ({ ...finding, deepOnly: 'furtherRun' }));
  }

  async run(): Promise<void> {
    try {
      this.#takeMisuse();
      if (this.test.judgesLeaks) return await this.#seekGrowth();
      await this.#runUpTo(LEAST_RUNS);
      await this.#check.settle();
    } finally {
      // A run that has failed may have done so because of its misuse.
      this.#check.checkHeap();
      this.#takeMisuse();
    }
  }

  get #visits(): Visit[] {
    const { visits } = this.state.timeline;
    return visits.slice(visits.lastIndexOf(this.first));
  }

  async #seekGrowth(): Promise<void> {
    const { repeat } = this.state.options;
    const [half, whole, ...later] = planRounds(repeat);
    if (half >= LEAST_RUNS) {
      await this.#runUpTo(LEAST_RUNS);
      if (!(await this.#retainsAnything())) return;
    }
    let round: [Sample, Sample] = [await this.#sampleAt(half), await this.#sampleAt(whole)];
    for (const runs of [...later, Infinity]) {
      const [before, after] = round;
      const suspects = findSuspects(before, after);
      if (suspects.length === 0) return;
      const bytesIn = (sample: Sample): number => sumAmounts(suspects.map((key) => amountIn(sample, key))).bytes;
      const pace = (bytesIn(after) - bytesIn(before)) / (after.runs - before.runs);
      if (runs === Infinity || !hasRoomFor(2 * runs, pace)) break;
      round = [after, await this.#sampleAt(runs)];
    }
    const { runs } = round[1];
    const [oneAndAHalf, double] = [await this.#sampleAt(Math.floor(1.5 * runs)), await this.#sampleAt(2 * runs)];
    await this.#confirm(findGrowing([...round, oneAndAHalf, double]), double.runs);
  }

  /**
   * A cache that filled just before the limit has the series of growth, so only what goes on beyond it counts. Steady
   * growth shows that in a few runs. A container that doubles needs as many again to take its next step.
   */
  async #confirm(growing: Growing[], limit: number): Promise<void> {
    let open = growing;
    for (const more of [Math.max(Math.ceil(limit / 10), 3), limit]) {
      if (open.length === 0) return;
      await this.#runUpTo(limit + more);
      const now = await this.#sampleWithoutBacklog(open);
      const proven = open.filter((site) =>
        (isMapping(site.added) ? mappingsGoOn : goesOn)(site.series, site.amountIn(now), more),
      );
      const groups = proven.map((site) => site.addedAsOf(now));
      if (groups.length > 0 && (await this.#recordGrowth(groups, limit))) return;
      const hasFallenBack = (site: Growing): boolean => hasGrown(site.amountIn(now), site.series[2]);
      open = open.filter((site) => !proven.includes(site) && !hasFallenBack(site));
    }
  }

  /** Returns whether any of it fails the test. */
  async #recordGrowth(groups: RawGroup[], limit: number): Promise<boolean> {
    const isCutShort = limit < runLimit(this.state.options.repeat);
    const advice = adviseOnGrowth(this.runs) + (isCutShort ? ' More runs would have taken too much memory.' : '');
    const conclude = (growth: GrowthFinding[]): GrowthFinding[] =>
      deepVerdicts(growth).map((finding) => withNote(finding, finding.verdict === 'shown' ? TESTS_OWN_NOTE : advice));
    const findings = await this.#check.recordGrowth(groups, limit / 2, conclude);
    this.#keep(this.#ledger.checks.findings.splice(0));
    return findings.some(({ verdict }) => verdict === 'fails');
  }

  async #runUpTo(runs: number): Promise<void> {
    while (this.runs < runs) {
      const { runs: since, bytes } = this.#collected;
      const isDue =
        this.runs - since >= MOST_UNCOLLECTED.runs || process.memoryUsage.rss() - bytes > MOST_UNCOLLECTED.bytes;
      if (isDue) await this.#collect();
      await this.runTest(++this.runs);
      this.#takeMisuse();
    }
  }

  async #collect(): Promise<void> {
    await collectGarbage();
    this.#collected = { runs: this.runs, bytes: process.memoryUsage.rss() };
  }

  /**
   * A wrapper that releases a descriptor or a mapping may own no block. Settling collects only where a block from after
   * `since` is alive. Runs that have left all as the last collection did have made no such garbage.
   */
  async #collectForOthers(since: Mark): Promise<void> {
    const others = this.#listOthers();
    if (others.length === 0 || amountsOf(others) === othersWhenCollected || this.#hasLiveBlocks(since)) return;
    await this.#collect();
    othersWhenCollected = amountsOf(this.#listOthers());
  }

  #hasLiveBlocks(since: Mark): boolean {
    const { core } = this.state;
    return core.liveGroups([since, core.snapshot()]).length > 0;
  }

  /** What no scan can judge: the test's open descriptors, and the addons' own mappings. */
  #listOthers(): RawGroup[] {
    const { core, descriptors } = this.state;
    return [...descriptors.openSince(this.first.start), ...core.ownMappings()];
  }

  async #retainsAnything(): Promise<boolean> {
    // Only the samples can tell whether an arena grows.
    if (this.state.core.ownMappings().length > 0) return true;
    await this.#collectForOthers(this.first.start);
    await this.#check.settle();
    return this.#listOthers().length > 0 || this.#hasLiveBlocks(this.first.start);
  }

  /** Every sample is scanned, since what is lost has a finding of its own and must not count as growth. */
  async #sampleAt(runs: number): Promise<Sample> {
    const { core } = this.state;
    await this.#runUpTo(runs);
    await this.#collectForOthers(this.#start);
    this.#ledger.badlyFreed.push(...this.#visits.flatMap(({ badlyFreed }) => badlyFreed.splice(0)));
    const { retained } = await this.#check.findLeaks([this.#start, core.snapshot()], false, ({ site }) =>
      this.#releasedLater.has(site) ? 'shown' : 'fails',
    );
    const lost = this.#ledger.checks.findings.splice(0);
    this.#keep(lost.map((each) => withNote(each, each.verdict === 'shown' ? RELEASED_LATER_NOTE : FURTHER_NOTE)));
    const others = this.#listOthers();
    return toSample(this.runs, [...core.liveGroups([0, core.snapshot()]), ...others], [...retained, ...others]);
  }

  /** Runs may follow each other faster than their timers and background work end. What waits for those is no growth. */
  async #sampleWithoutBacklog(growing: Growing[]): Promise<Sample> {
    let sample = await this.#sampleAt(this.runs);
    for (let waited = 0, shrinks = true; waited < MOST_BACKLOG_MS; waited += BACKLOG_STEP_MS) {
      const pending = process.getActiveResourcesInfo().length - this.#pendingBefore;
      if (!shrinks && pending < this.runs / 10) break;
      await pause(BACKLOG_STEP_MS);
      const [before, after] = [sample, await this.#sampleAt(this.runs)];
      shrinks = growing.some((site) => hasGrown(site.amountIn(after), site.amountIn(before)));
      sample = after;
    }
    return sample;
  }

  /**
   * A test that frees or fills what was made before it can do so only once, and that it misuses such a block when it
   * is run again is our doing.
   */
  #takeMisuse(): void {
    const misuse = this.#visits.flatMap((visit) => visit.misuse.splice(0));
    if (misuse.length === 0) return;
    const { builder } = this.state;
    const own = misuse.filter(({ block }) => block && block.mark > this.first.start);
    this.#keep(builder.misuse(own).map((finding) => withNote(finding, FURTHER_NOTE)));
    const other = builder
      .misuse(misuse.filter((each) => !own.includes(each)))
      .find(({ verdict, fingerprint }) => verdict === 'fails' && !this.#reported.has(fingerprint));
    if (other) throw new Stop(`misused memory that the test had not made (${diagnose(other).headline})`);
  }

  /** Each bug is kept as it first showed, so that its amounts do not rise with the runs. */
  #keep(findings: Finding[]): void {
    this.#found.push(...findings.filter(({ fingerprint }) => !this.#reported.has(fingerprint)));
    for (const { fingerprint } of findings) this.#reported.add(fingerprint);
  }
}
