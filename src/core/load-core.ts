import { isAnyArrayBuffer } from 'node:util/types';
import type { GuardPages } from '../options/types';
import { type Binding, type BlockText, openBinding } from './binding';
import type { Core, Meter } from './core';
import { findLeaks, findLeaksNow, prepareScan, settle } from './leaks';
import { noticeTaker } from './notices';
import { removePreload } from './preload';
import type { RawBlock } from './raw';
import { teachFrames } from './teach-frames';

export interface CoreSettings {
  guardPages: GuardPages;
  /** Descriptors, for a `RawCrash` and for each stack that `watch` reports, as a line of JSON. */
  crashFile: number;
  overdueFile?: number;
}

/**
 * Shows the core from where Node allocates ArrayBuffers, by making one of an unlikely size in each way there is.
 * Returns whether it has learnt them.
 */
function teachBuffers(binding: Binding): boolean {
  // Larger than what any Node takes from its pool.
  const size = 100_003;
  const text = 'x'.repeat(size);
  binding.probeBuffers(size);
  const made = [Buffer.alloc(size), Buffer.allocUnsafeSlow(size), Buffer.from(text, 'latin1')];
  binding.probeBuffers(0);
  return made.every((buffer) => binding.isGuardedBuffer(buffer));
}

function blockOf({ address, ...rest }: BlockText): RawBlock {
  return {
    get address(): bigint {
      return BigInt(address);
    },
    ...rest,
  };
}

function openMeter(binding: Binding): Meter {
  const meter = binding.openMeter();
  if (meter < 0) throw new Error('jest-mpatrol can measure at most three nested or overlapping calls at a time.');
  const callsBefore = binding.nativeCalls();
  const peakBytes = (): number => binding.peakOfMeter(meter);
  return {
    peakBytes,
    close() {
      const { sites, ...threads } = binding.closeMeter(meter);
      return {
        blocks: sites.reduce((sum, site) => sum + site.blocks, 0),
        bytes: sites.reduce((sum, site) => sum + site.bytes, 0),
        peakBytes: peakBytes(),
        nativeCalls: (binding.nativeCalls() - callsBefore) >>> 0,
        sites,
        ...threads,
      };
    },
  };
}

function pointerOf(target: bigint | ArrayBufferView | ArrayBuffer): bigint | Uint8Array {
  if (typeof target === 'bigint') return target;
  return isAnyArrayBuffer(target) ? new Uint8Array(target) : new Uint8Array(target.buffer, target.byteOffset);
}

/** Attaches to the core that this process was started with. Call it once, before any addon is loaded. */
export function loadCore(settings: CoreSettings): Core {
  removePreload(process.env);
  const binding = openBinding();
  binding.start(settings.guardPages, settings.crashFile);
  if (settings.overdueFile !== undefined) binding.startWatchdog(settings.overdueFile);
  teachFrames(binding);
  const takeNotices = noticeTaker(binding, teachBuffers(binding));
  return {
    beginFile: binding.beginFile,
    snapshot: binding.snapshot,
    hasAddons: binding.hasAddons,
    knowsFfi: binding.knowsFfi,
    modules: binding.modules,
    renewBudgets: binding.renewBudgets,
    openMeter: () => openMeter(binding),
    check: (depth, endsPlace) => binding.check(depth, endsPlace ? 1 : 0),
    takeNotices,
    blockOutput: binding.blockOutput,
    watch: binding.watch,
    dieWithParent: binding.dieWithParent,
    delayEndingSignals: binding.delayEndingSignals,
    takeEndingSignal: binding.takeEndingSignal,
    dieOfEndingSignal: binding.dieOfEndingSignal,
    settle: (since) => settle(binding, since),
    liveGroups: binding.liveGroups,
    findLeaks: (marks, withKept = false, aim = 'all') => findLeaks(binding, marks, withKept, aim),
    prepareScan: (marks) => prepareScan(binding, marks),
    findLeaksNow: (marks, withKept) => findLeaksNow(binding, marks, withKept),
    hasFinalizers: binding.hasFinalizers,
    keepRetained: binding.keepRetained,
    dismissLeaks: (retainedToo) => binding.dismissLeaks(retainedToo ? 1 : 0),
    withCensus: (work) => (module.require('./census') as typeof import('./census')).withCensus(binding, work),
    openDescriptors: binding.openDescriptors,
    iterate: (since) => binding.iterate(since).map(blockOf),
    info(target) {
      const block = binding.info(pointerOf(target));
      return block === undefined ? null : blockOf(block);
    },
    live: binding.live,
    ownMappings: binding.ownMappings,
    mayBeWaiting: binding.mayBeWaiting,
    waiting: binding.waiting,
    guardAll: binding.guardAll,
    guardSite: binding.guardSite,
    guardBuffers: binding.guardBuffers,
    armFailure: (plan) => binding.armFailure(plan.nth, plan.site ?? 0, plan.throwingNew ? 1 : 0),
    disarmFailure: binding.disarmFailure,
    siteKey: binding.siteKey,
    stack: binding.stack,
    caller: binding.caller,
  };
}
