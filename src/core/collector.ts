import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext, runInThisContext } from 'node:vm';
import { nextTurn } from './clock';

type Collect = (options?: { type: 'minor' } | { type: 'major'; flavor: 'last-resort' }) => void;

// An array of eight elements, with its headers.
const FILLER_BYTES = 112;
const SLACK_BYTES = 1 << 20;

let exposed: Collect | undefined;

/** V8 rejects every code cache while a flag differs from those it was built with, so each is set only briefly. */
function withFlag<T>(flag: string, on: boolean, work: () => T): T {
  const name = (value: boolean): string => (value ? `--${flag}` : `--no-${flag}`);
  if (process.execArgv.some((argument) => argument.replaceAll('_', '-') === name(on))) return work();
  setFlagsFromString(name(on));
  try {
    return work();
  } finally {
    setFlagsFromString(name(!on));
  }
}

function collector(): Collect {
  const inNewContext = (): Collect | undefined => runInNewContext('globalThis.gc') as Collect | undefined;
  // NODE_OPTIONS or a test may have set the flag, and it must then stay set.
  exposed ??= inNewContext() ?? withFlag('expose-gc', true, inNewContext);
  if (!exposed) throw new Error('jest-mpatrol cannot make this Node collect garbage.');
  return exposed;
}

/** One full collection. Most of its finalizers run only once the event loop turns. */
export function collectNow(): void {
  withFlag('concurrent-array-buffer-sweeping', false, collector());
}

/** The young generation alone, at a small part of the cost. It frees the Buffers that it finds dead. */
export function collectYoung(): void {
  const collect = collector();
  withFlag('concurrent-array-buffer-sweeping', false, () => collect({ type: 'minor' }));
}

/** A function that V8 is optimizing on another thread keeps all that it captures, and may let go at any moment. */
export function finishCompiling(): void {
  try {
    withFlag('allow-natives-syntax', true, () => runInThisContext('%FinalizeOptimization()') as unknown);
  } catch {
    // This V8 has no such function. Its compiler has had several collections' time.
  }
}

export async function runFinalizers(): Promise<void> {
  await nextTurn();
  await nextTurn();
}

export async function collectGarbage(): Promise<void> {
  collectNow();
  await runFinalizers();
}

/**
 * Allocates small arrays of small integers until V8 has filled both halves of the young generation with them. Larger
 * objects would leave gaps at the ends of its pages.
 */
function overwriteYoungGeneration(): void {
  const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
  const half = (young?.space_used_size ?? 0) + (young?.space_available_size ?? 0);
  const filler = new Array<number>(8).fill(0);
  const keep: number[][] = [];
  for (let left = 2 * half + SLACK_BYTES; left > 0; left -= FILLER_BYTES) keep[0] = filler.slice();
}

/**
 * A dead BigInt, Number or external leaves its bits in V8's heap, where a scan would take them for a pointer. This
 * moves every live object to fresh pages, and overwrites the young generation.
 */
export function eraseDeadObjects(): void {
  withFlag('compact-on-every-full-gc', true, collector());
  overwriteYoungGeneration();
  // Newer versions of V8 keep emptied pages in a pool, which only this kind of collection gives back.
  collector()({ type: 'major', flavor: 'last-resort' });
}
