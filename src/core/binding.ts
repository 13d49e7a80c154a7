import type { GuardPages } from '../options/types';
import type { Amount } from '../records/run';
import type {
  CheckDepth,
  FailureOutcome,
  Fill,
  Placement,
  RawBlock,
  RawCaller,
  RawCensus,
  RawCheck,
  RawDescriptor,
  RawFrame,
  RawGroup,
  RawHolder,
  RawLeak,
  RawModule,
  RawUsage,
  RawWaiting,
} from './raw';

/** A block as the core describes it: the address is text, which no scan takes for a pointer. */
export type BlockText = Omit<RawBlock, 'address'> & { address: string };

type Flag = 0 | 1;

/** The methods of native/node/, with their JSON answers parsed. */
export interface Binding {
  start(guardPages: GuardPages, crashFile: number): undefined;
  startWatchdog(overdueFile: number): undefined;
  dieWithParent(): undefined;
  delayEndingSignals(): undefined;
  takeEndingSignal(): boolean;
  dieOfEndingSignal(): undefined;
  beginFile(reportDir: string): undefined;
  check(depth: CheckDepth, endsPlace: Flag): RawCheck;
  takeNotices(): string[];
  blockOutput(): undefined;
  watch(milliseconds: number): undefined;
  modules(): RawModule[];
  stack(site: number): RawFrame[];
  caller(caller: number): RawCaller;
  probeBuffers(size: number): undefined;
  probeFrames(caller: () => unknown): boolean;
  isGuardedBuffer(target: Uint8Array): boolean;
  hasAddons(): boolean;
  knowsFfi(): boolean;
  unknownFunctions(): string[];
  demangle(name: string): string | undefined;
  snapshot(): number;
  renewBudgets(): undefined;
  openMeter(): number;
  peakOfMeter(meter: number): number;
  closeMeter(meter: number): Pick<RawUsage, 'sites' | 'isThreaded' | 'inBackground' | 'ownThread'>;
  nativeCalls(): number;
  iterate(since: number): BlockText[];
  info(target: bigint | Uint8Array): BlockText | undefined;
  live(): Amount;
  ownMappings(): RawGroup[];
  mayBeWaiting(bytes: number): boolean;
  waiting(leastObjectBytes: number): RawWaiting;
  guardAll(placement: Placement, fill: Fill): undefined;
  guardSite(key: number, placement: Placement): undefined;
  guardBuffers(size: number, placement: Placement): undefined;
  siteKey(site: number): number;
  armFailure(nth: number, site: number, throwingNew: Flag): undefined;
  disarmFailure(): FailureOutcome;
  countLive(since: number, withProxies: Flag): number;
  /** Of the persistent handles, it counts those that `countLive` has last seen. */
  countHolding(): number;
  hasFinalizers(since: number): boolean;
  awaitsFinalizers(): boolean;
  liveGroups(marks: number[]): RawGroup[];
  scan(marks: number[], withKept: Flag): RawLeak[] | undefined;
  takeCensus(since: number, until: number, withUnjudged: Flag): RawCensus | undefined;
  endCensus(): undefined;
  objectInCensus(number: number): object | undefined;
  findInCensus(site: number, mark: number): number | undefined;
  holderInCensus(number: number): RawHolder | undefined;
  suspectsCycle(): boolean;
  linksToReferences(): [from: number, to: number][];
  weakenReferences(numbers: number[]): undefined;
  listCollected(numbers: number[]): number[];
  condemnCycles(references: number[], wrappers: number[]): undefined;
  endTrial(): undefined;
  forgetCycles(): undefined;
  countKept(): number;
  keepRetained(file: number, stretches: number[]): undefined;
  dismissLeaks(retainedToo: Flag): undefined;
  openDescriptors(): RawDescriptor[];
}

type NativeMethod = (...parameters: unknown[]) => string | object | undefined;

let opened: Binding | undefined;

export function nativeMethods(): Record<string, NativeMethod> {
  try {
    return (process as unknown as { _linkedBinding(name: string): Record<string, NativeMethod> })._linkedBinding(
      'mpatrol',
    );
  } catch (cause) {
    throw new Error("The core is not this process's allocator: it could not be preloaded, or another comes first.", {
      cause,
    });
  }
}

/** Opens the core that this process has preloaded. */
export function openBinding(): Binding {
  const methods = Object.entries(nativeMethods()).map(([name, method]) => [
    name,
    (...parameters: unknown[]): unknown => {
      const answer = method(...parameters);
      return typeof answer === 'string' ? JSON.parse(answer) : answer;
    },
  ]);
  opened = Object.fromEntries(methods) as Binding;
  return opened;
}

export function openedBinding(): Binding | undefined {
  return opened;
}
