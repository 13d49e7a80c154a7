// For a process that runs on and on: which sites have grown since the last look. It keeps one entry for each site.
import { now } from '../core/clock';
import type { Mark, RawGroup } from '../core/raw';
import { describeRise, describeSteadyRise, type Rise } from '../messages/describe-rise';
import type { GrowthFinding, Holder } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts, type Amount } from '../records/run';
import type { FileState } from './file-state';

const MOST_SHOWN = 5;

interface SiteHistory {
  last: Amount;
  /** The most that it has had. What comes and goes soon stops passing that. */
  most: Amount;
  rises: number;
  /** The look at which it last rose, and what was said of it there. */
  latest?: { look: number; rise: Rise };
  holder?: Holder;
  shownTimes: number;
}

interface Risen {
  site: SiteHistory;
  group: RawGroup;
}

/** What one look has seen. */
export interface Look {
  live: Amount;
  /** How many sites have grown. */
  risen: number;
  /** Of the fastest of those. */
  lines: string[];
}

const NOTHING: Amount = { blocks: 0, bytes: 0 };

const largestOf = (groups: RawGroup[]): RawGroup | undefined =>
  groups.toSorted((a, b) => b.bytes - a.bytes || b.blocks - a.blocks)[0];

const isPowerOfTwo = (number: number): boolean => (number & (number - 1)) === 0;

export class GrowthWatch {
  readonly #sites = new Map<string, SiteHistory>();
  #looks = 0;
  #last: { mark: Mark; time: number };

  constructor(private readonly state: FileState) {
    this.#last = { mark: state.timeline.start, time: now() };
  }

  /** Collects garbage first, so that nothing counts that only waits for its finalizer. */
  async look(): Promise<Look> {
    const { core, timeline, descriptors, file } = this.state;
    await core.settle(timeline.start);
    await descriptors.collectOwners(timeline.start);
    const [before, after] = [this.#last, { mark: core.snapshot(), time: now() }];
    const blocks = core.liveGroups([timeline.start, before.mark, after.mark]);
    const risen = this.#compare([...blocks, ...descriptors.openSince(timeline.start), ...core.ownMappings()]);
    const rises = this.#explain(risen, (after.time - before.time) / 1000);
    // The next interval gets JavaScript stacks and guard pages of its own.
    core.renewBudgets();
    this.#last = after;
    const lines = rises.flatMap((rise) => describeRise(rise, file.project.rootDir));
    return { live: sumAmounts(blocks), risen: risen.length, lines };
  }

  /** A sentence for each site that has grown in most intervals, the last one included. */
  summarize(): string[] {
    const { rootDir } = this.state.file.project;
    return [...this.#sites.values()].flatMap(({ rises, latest }) =>
      latest?.look === this.#looks && rises > 1 && 2 * rises > this.#looks
        ? describeSteadyRise(latest.rise, { rises, looks: this.#looks }, rootDir)
        : [],
    );
  }

  /** The fastest come first. */
  #compare(groups: RawGroup[]): Risen[] {
    this.#looks++;
    const bySite = groupBy(groups, ({ site, allocator }) => `${site} ${allocator}`);
    for (const [key, site] of this.#sites) if (!bySite.has(key)) site.last = NOTHING;
    const risen = [...bySite].flatMap(([key, same]): Risen | [] => {
      const site = this.#sites.get(key) ?? { last: NOTHING, most: NOTHING, rises: 0, shownTimes: 0 };
      const [{ last, most }, amount] = [site, sumAmounts(same)];
      site.last = amount;
      site.most = { blocks: Math.max(most.blocks, amount.blocks), bytes: Math.max(most.bytes, amount.bytes) };
      this.#sites.set(key, site);
      if (amount.bytes > 0 ? amount.bytes <= most.bytes : amount.blocks <= most.blocks) return [];
      site.rises++;
      // The caller is that of the new blocks. The holder is that of older ones, which are not just passing through.
      const [older, newer] = [0, 1].map((interval) => same.filter((group) => group.interval === interval));
      const called = largestOf([...(newer?.length ? newer : same)].filter(({ caller }) => caller !== 0));
      const added = { blocks: Math.max(amount.blocks - last.blocks, 0), bytes: amount.bytes - last.bytes };
      return { site, group: { ...(largestOf(older ?? []) ?? same[0]), ...added, caller: called?.caller ?? 0 } };
    });
    return risen.sort((a, b) => b.group.bytes - a.group.bytes || b.group.blocks - a.group.blocks);
  }

  /** Leaves out what a suppression excuses. */
  #explain(risen: Risen[], seconds: number): Rise[] {
    if (risen.length === 0) return [];
    const { builder, core, file } = this.state;
    const shown: { site: SiteHistory; finding: GrowthFinding }[] = [];
    builder.stacks.prepare(risen.slice(0, MOST_SHOWN).map(({ group }) => group.site));
    for (const each of [...risen]) {
      if (shown.length === MOST_SHOWN) break;
      const [finding] = builder.growth([each.group], 1) as [GrowthFinding];
      if (finding.verdict === 'suppressed') risen.splice(risen.indexOf(each), 1);
      else shown.push({ site: each.site, finding });
    }
    // A holder costs a scan, and may cost a snapshot of V8's heap, so it is sought ever more seldom.
    const due = shown.filter(({ site }) => isPowerOfTwo(++site.shownTimes));
    const findings = due.map(({ finding }) => finding);
    const held = builder.withHolders(findings, core, { paths: [file.path], since: Infinity });
    due.forEach(({ site }, index) => (site.holder = held[index]?.holder));
    return shown.map(({ site, finding }) => {
      const rise = { ...finding, holder: site.holder, seconds, live: site.last };
      site.latest = { look: this.#looks, rise };
      return rise;
    });
  }
}
