import type { Core } from '../core/core';
import type {
  CallerId,
  FailureOutcome,
  Mark,
  RawGroup,
  RawLeak,
  RawMisuse,
  RawUsage,
  RawWaitingGroup,
  SiteId,
} from '../core/raw';
import { withoutV8Frames } from '../messages/describe-handles';
import { formatFailures } from '../messages/format-finding';
import { formatStack } from '../messages/format-stack';
import { count, indent } from '../messages/words';
import type { Project } from '../options/types';
import { isWarning } from '../records/codes';
import type {
  BlockGroup,
  BudgetFinding,
  Finding,
  GrowthFinding,
  LeakFinding,
  MisuseFinding,
  Stack,
  UnreportedFinding,
} from '../records/finding';
import { isMadeThroughV8 } from '../records/handles';
import type { SuppressionUse } from '../records/run';
import { addUpShares, usersLines } from '../records/shares';
import type { Excess } from '../verdicts/budget';
import { withFingerprint } from '../verdicts/fingerprint';
import { joinAlike, mergeGroups, mergeLeaks, mergeMisuse, type LeakChain } from '../verdicts/merge-findings';
import { suggestSuppression } from '../verdicts/suggest-suppression';
import { findSuppression, type Suppressible, type Suppression } from '../verdicts/suppressions';
import { sitesOfMisuse } from './kept-misuse';
import { Stacks, type SourceMapOf, type StackSource } from './stacks';
import type { BlamedMisuse } from './timeline';
import { readSuppressions } from './user-files';

const HEAVIEST_SITES = 10;
const MOST_LEAKING_SITES = 1000;
const FAILED_ALLOCATION_ROWS = 8;

function noteOtherSites(others: number): string {
  return `There were over ${MOST_LEAKING_SITES} leaking stacks, so this includes ${others} more that end in the same calls.`;
}

/** Records are plain JSON, in which a field is either set or absent. */
function withoutUndefined<T extends object>(record: T): T {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as T;
}

/** Turns what the core found into findings: symbolized, named, filtered through the suppressions, and merged. */
export class FindingBuilder {
  readonly stacks: Stacks;
  private readonly standIns = new Map<SiteId, SiteId>();
  /** Where the blocks of each finding are to be found. Its stack stays the same object in all its copies. */
  private readonly samples = new WeakMap<Stack, Pick<RawGroup, 'site' | 'mark'>>();
  private readonly blocks = new WeakMap<object, RawMisuse['block']>();
  private readonly rootDir: string;
  private readonly rules: (Suppression & { matches: number })[];

  constructor({ rootDir, options }: Project, source: StackSource, sourceMapOf?: SourceMapOf) {
    this.stacks = new Stacks(source, rootDir, sourceMapOf);
    this.rootDir = rootDir;
    this.rules = readSuppressions(options.suppressions).map((rule) => ({ ...rule, matches: 0 }));
  }

  get suppressionUses(): SuppressionUse[] {
    return this.rules.map(({ file, line, text, matches }) => ({ file, line, text, matches }));
  }

  /** Symbolizes in one batch what later calls will need. */
  prepare(chains: LeakChain[], misuse: RawMisuse[]): void {
    const sites = chains.flatMap(({ leak, holds }) => [leak, ...holds]).map(({ site }) => site);
    const unseen = sites.filter((site) => !this.standIns.has(site));
    const standIns = this.stacks.standIns(unseen, MOST_LEAKING_SITES);
    for (const [site, standIn] of standIns) this.standIns.set(site, standIn);
    this.stacks.prepare([...standIns.values(), ...misuse.flatMap(sitesOfMisuse)]);
  }

  leaks(chains: LeakChain[], verdictOf: (leak: RawLeak) => Finding['verdict'] | undefined): LeakFinding[] {
    this.prepare(chains, []);
    const findings = joinAlike(chains, (site) => this.standIns.get(site) ?? site).map(({ leak, holds, otherSites }) =>
      this.suppress<LeakFinding>(
        withFingerprint({
          kind: leak.state === 'retained' ? 'retained' : 'lost',
          verdict: verdictOf(leak) ?? 'shown',
          ...this.group(leak),
          ...(leak.closesCycle && { closesCycle: true }),
          holds: holds.map((held) => this.group(held)),
          ...(otherSites > 0 && { notes: [noteOtherSites(otherSites)] }),
        } as const),
      ),
    );
    return mergeLeaks(findings);
  }

  misuse(all: BlamedMisuse[]): MisuseFinding[] {
    this.prepare([], all);
    return mergeMisuse(all.map((raw) => this.suppress(this.describeMisuse(raw))));
  }

  /** What the core knows of a finding's block, beyond what is stored. */
  blockOf({ block }: MisuseFinding): RawMisuse['block'] {
    return block && this.blocks.get(block);
  }

  /** A warning that no detector of the core's has seen. */
  doubt(fields: Pick<MisuseFinding, 'code' | 'access' | 'operation' | 'detail' | 'allocationStack'>): MisuseFinding {
    return this.suppress<MisuseFinding>(
      withFingerprint({ kind: 'misuse', verdict: 'shown', count: 1, deepOnly: 'furtherRun', ...fields } as const),
    );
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

  /** Each group is what one site has added in that many runs. The largest comes first. */
  growth(groups: RawGroup[], runs: number): GrowthFinding[] {
    this.stacks.prepare(groups.map(({ site }) => site));
    return groups
      .toSorted((a, b) => b.bytes - a.bytes)
      .map(
        (raw) =>
          ({ kind: 'growth', verdict: 'fails', runs, bytesPerRun: raw.bytes / runs, ...this.group(raw) }) as const,
      )
      .map((finding) => this.suppress<GrowthFinding>(withFingerprint(finding)));
  }

  unreported(groups: RawWaitingGroup[], verdict: Finding['verdict']): UnreportedFinding[] {
    this.stacks.prepare(groups.map(({ site }) => site));
    return groups.map(({ api, objects, className, declaredBytes, isEstimate, ...raw }) =>
      this.suppress<UnreportedFinding>(
        withFingerprint({
          kind: 'unreported',
          verdict,
          ...this.group({ ...raw, resource: 'block', allocator: api, blocks: objects }),
          ...(className !== '' && className !== 'Object' && { className }),
          declaredBytes,
          deepOnly: 'firstRun',
          ...(isEstimate && { isEstimate }),
        } as const),
      ),
    );
  }

  /** Adds its holder to each retained or growing finding that fails. Call it while their memory is alive. */
  withHolders<T extends Finding>(
    findings: T[],
    core: Pick<Core, 'withCensus'>,
    test: { paths: string[]; since: Mark },
  ): T[] {
    const sampleOf = (finding: Finding): Pick<RawGroup, 'site' | 'mark'> | undefined =>
      (finding.kind === 'retained' || finding.kind === 'growth') && finding.verdict === 'fails'
        ? this.samples.get(finding.stack)
        : undefined;
    if (!findings.some(sampleOf)) return findings;
    const { Holders } = module.require('./holders') as typeof import('./holders');
    const explained = core.withCensus((census) => {
      const holders = new Holders(census, this.stacks, { ...test, rootDir: this.rootDir });
      return findings.map((finding) => {
        const sample = sampleOf(finding);
        const holder = sample && holders.of(sample);
        return holder ? { ...finding, holder } : finding;
      });
    });
    return explained ?? findings;
  }

  /** Says which allocation a failure sweep made fail. */
  describeFailedAllocation({ site, size, allocator }: NonNullable<FailureOutcome['failed']>): string {
    const rows = formatStack(this.stacks.of({ site }), this.rootDir, FAILED_ALLOCATION_ROWS);
    return [`The allocation that was failed: ${count(size, 'byte')} from ${allocator}`, ...indent(rows)].join('\n');
  }

  format(findings: Finding[]): string[] {
    return formatFailures(findings, this.rootDir);
  }

  private group(raw: Omit<RawGroup, 'interval'>): BlockGroup {
    const { resource, allocator, blocks, bytes, blockSize, path } = raw;
    const paths = path === undefined ? undefined : [path];
    const stack = isMadeThroughV8(raw) ? withoutV8Frames(this.stacks.of(raw)) : this.stacks.of(raw);
    if (raw.mark !== undefined) this.samples.set(stack, raw);
    const shares = (raw.shares ?? []).map(({ caller, ...amount }) => ({
      lines: usersLines(this.stacks.javaScriptOf(caller)),
      ...amount,
    }));
    return withoutUndefined({ resource, allocator, blocks, bytes, blockSize, paths, stack, ...addUpShares(shares) });
  }

  /** Applies the suppressions, or else offers a line for them. */
  private suppress<T extends Suppressible>(finding: T): T {
    if (finding.verdict === 'allowed') return finding;
    const rule = findSuppression(this.rules, finding, this.rootDir);
    if (!rule) return withoutUndefined({ ...finding, suppression: suggestSuppression(finding, this.rootDir) });
    rule.matches++;
    return { ...finding, verdict: 'suppressed', suppression: rule.text };
  }

  /** Damage to a Buffer that is found as a call returns has no frames, only the function that was called. */
  private methodGiven(callee: SiteId | undefined, caller: CallerId): Pick<Stack, 'method'> {
    if (!callee) return {};
    const { frames, method } = this.stacks.of({ site: callee, caller });
    return method && !frames[0]?.function ? { method } : {};
  }

  private describeMisuse(raw: BlamedMisuse): MisuseFinding {
    const { code, access, operation, count, offset, length, detail, dump, at, block, borrowed, note } = raw;
    const wasMadeAt = block && (block.made.site !== 0 || block.made.caller !== 0);
    const stored = block && { size: block.size, allocator: block.allocator, freed: block.freed };
    if (stored) this.blocks.set(stored, block);
    return withFingerprint(
      withoutUndefined({
        kind: 'misuse',
        verdict: isWarning(raw) ? 'shown' : 'fails',
        ...{ code, access, operation, count, offset, length, detail, dump },
        block: stored,
        accessStack: at && { ...this.stacks.of(at), ...this.methodGiven(block?.callee, at.caller) },
        allocationStack: wasMadeAt ? this.stacks.of(block.made) : undefined,
        freeStack: block?.released.site ? this.stacks.of(block.released) : undefined,
        borrowed: borrowed && {
          what: borrowed.what,
          inWork: borrowed.inWork,
          lingers: borrowed.lingers,
          stack: this.stacks.of(borrowed.at),
        },
        // At the standard level, only chance collects between two calls.
        deepOnly: borrowed?.inWork === false || detail?.what === 'partlyWritten' ? 'firstRun' : undefined,
        notes: note === undefined ? undefined : ([note] as string[]),
      } as const),
    );
  }
}
