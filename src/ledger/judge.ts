import type { RawGroup, RawMisuse, RawUsage, SiteId } from '../core/raw';
import { formatFailures } from '../messages/format-finding';
import { isWarning } from '../records/codes';
import type { BlockGroup, BudgetFinding, Finding, LeakFinding, MisuseFinding } from '../records/finding';
import type { SuppressionUse } from '../records/run';
import type { Excess } from '../verdicts/budget';
import { withFingerprint } from '../verdicts/fingerprint';
import { mergeGroups, mergeLeaks, mergeMisuse } from '../verdicts/merge-findings';
import { findSuppression, suggestSuppression, type Suppressible, type Suppression } from '../verdicts/suppressions';
import { joinAlike, type LooseEnd } from './loose-ends';
import { Stacks, type StackSource } from './stacks';
import type { LedgerSetup } from './types';
import { readSuppressions } from './user-files';
import type { BlamedMisuse } from './visit';

const HEAVIEST_SITES = 10;
const MOST_LEAKING_SITES = 1000;

function sitesOfMisuse({ at, block }: RawMisuse): SiteId[] {
  return [at?.site ?? 0, block?.made.site ?? 0, block?.released.site ?? 0];
}

function noteOtherSites(others: number): string {
  return `There were over ${MOST_LEAKING_SITES} leaking stacks, so this includes ${others} more that end in the same calls.`;
}

/** Records are plain JSON, in which a field is either set or absent. */
function withoutUndefined<T extends object>(record: T): T {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as T;
}

/** Turns what the core found into findings: symbolized, named, filtered through the suppressions, and merged. */
export class Judge {
  readonly stacks: Stacks;
  private readonly standIns = new Map<SiteId, SiteId>();
  private readonly rootDir: string;
  private readonly rules: (Suppression & { matches: number })[];

  constructor(setup: Pick<LedgerSetup, 'options' | 'rootDir' | 'mapPosition'>, source: StackSource) {
    this.stacks = new Stacks(source, setup);
    this.rootDir = setup.rootDir;
    this.rules = readSuppressions(setup.options.suppressions).map((rule) => ({ ...rule, matches: 0 }));
  }

  get suppressionUses(): SuppressionUse[] {
    return this.rules.map(({ file, line, text, matches }) => ({ file, line, text, matches }));
  }

  /** Symbolizes in one batch what later calls will judge. */
  prepare(ends: LooseEnd[], misuse: RawMisuse[]): void {
    const sites = ends.flatMap(({ leak, holds }) => [leak, ...holds]).map(({ site }) => site);
    const unseen = sites.filter((site) => !this.standIns.has(site));
    const standIns = this.stacks.standIns(unseen, MOST_LEAKING_SITES);
    for (const [site, standIn] of standIns) this.standIns.set(site, standIn);
    this.stacks.prepare([...standIns.values(), ...misuse.flatMap(sitesOfMisuse)]);
  }

  group(raw: Omit<RawGroup, 'interval'>): BlockGroup {
    const { resource, allocator, blocks, bytes, blockSize, path } = raw;
    const paths = path === undefined ? undefined : [path];
    return withoutUndefined({ resource, allocator, blocks, bytes, blockSize, paths, stack: this.stacks.of(raw) });
  }

  leaks(ends: LooseEnd[], verdictOf: (end: LooseEnd) => Finding['verdict']): LeakFinding[] {
    this.prepare(ends, []);
    const findings = joinAlike(ends, (site) => this.standIns.get(site) ?? site).map((end) =>
      this.filter<LeakFinding>(
        withFingerprint({
          kind: end.leak.state === 'retained' ? 'retained' : 'lost',
          verdict: verdictOf(end),
          ...this.group(end.leak),
          holds: end.holds.map((held) => this.group(held)),
          ...(end.otherSites > 0 && { notes: [noteOtherSites(end.otherSites)] }),
        } as const),
      ),
    );
    return mergeLeaks(findings, this.rootDir);
  }

  misuse(all: BlamedMisuse[]): MisuseFinding[] {
    this.prepare([], all);
    return mergeMisuse(all.map((raw) => this.filter(this.describeMisuse(raw))));
  }

  /** The first excess carries the heaviest sites, which explain the others as well. */
  budget(excesses: Excess[], sites: RawUsage['sites']): BudgetFinding[] {
    const measure = excesses[0]?.measure === 'blocks' ? 'blocks' : 'bytes';
    const heaviest = sites.toSorted((a, b) => b[measure] - a[measure]).slice(0, excesses.length && HEAVIEST_SITES);
    this.stacks.prepare(heaviest.map(({ site }) => site));
    const groups = mergeGroups(
      heaviest.map((usage) => this.group({ ...usage, caller: 0, resource: 'block', allocator: 'this site' })),
    );
    return excesses.map((excess, index) =>
      withFingerprint({ kind: 'budget', verdict: 'fails', ...excess, heaviest: index === 0 ? groups : [] } as const),
    );
  }

  /** Applies the suppressions, or else offers a line for them. */
  filter<T extends Suppressible>(finding: T): T {
    if (finding.verdict === 'allowed') return finding;
    const rule = findSuppression(this.rules, finding, this.rootDir);
    if (!rule) return withoutUndefined({ ...finding, suppression: suggestSuppression(finding, this.rootDir) });
    rule.matches++;
    return { ...finding, verdict: 'suppressed', suppression: rule.text };
  }

  format(findings: Finding[]): string[] {
    return formatFailures(findings, this.rootDir);
  }

  private describeMisuse(raw: BlamedMisuse): MisuseFinding {
    const { code, access, operation, count, offset, length, dump, at, block, note } = raw;
    const wasMadeAt = block && (block.made.site !== 0 || block.made.caller !== 0);
    return withFingerprint(
      withoutUndefined({
        kind: 'misuse',
        verdict: isWarning(raw) ? 'shown' : 'fails',
        ...{ code, access, operation, count, offset, length, dump },
        block: block && { size: block.size, allocator: block.allocator, freed: block.freed },
        accessStack: at && this.stacks.of(at),
        allocationStack: wasMadeAt ? this.stacks.of(block.made) : undefined,
        freeStack: block?.released.site ? this.stacks.of(block.released) : undefined,
        notes: note === undefined ? undefined : ([note] as string[]),
      } as const),
    );
  }
}
