import type { TraceMap } from '@jridgewell/trace-mapping';
import { isAbsolute } from 'node:path';
import type { Core } from '../core/core';
import type { CallerId, Origin, RawCaller, RawFrame, SiteId } from '../core/raw';
import { isInside } from '../messages/words';
import type { CalledFrom, Frame, Stack } from '../records/finding';
import { groupBy } from '../records/group-by';
import { lineKey } from '../records/shares';
import { symbolize } from '../symbols/symbolize';
import { methodAt, needsMethod } from './methods';
import { isUsersFile, OUR_CODE, toPath } from './script-paths';

export type StackSource = Pick<Core, 'stack' | 'caller'>;

/** For a source that outlives the process which knew the callers. */
export const NO_CALLER: RawCaller = { method: '', throughV8: false, frames: [] };

/** Gives the source map, as JSON, of a file that was transformed. */
export type SourceMapOf = (file: string) => string | undefined;

/** Ever coarser ways to tell stacks apart. The first keeps all that a suppression or a fingerprint looks at. */
const LIKENESSES: ((frames: number[]) => string)[] = [
  (frames) => `${frames.slice(0, 4).join()} ${[...new Set(frames)].sort((a, b) => a - b).join()}`,
  (frames) => frames.slice(0, 3).join(),
  (frames) => frames.slice(0, 1).join(),
];

function numberFrames(sites: SiteId[], stackOf: (site: SiteId) => RawFrame[]): number[][] {
  const numbers = new Map<string, number>();
  return sites.map((site) =>
    stackOf(site).map(({ module, offset }) => {
      const frame = `${offset} ${module}`;
      if (!numbers.has(frame)) numbers.set(frame, numbers.size);
      return numbers.get(frame) as number;
    }),
  );
}

/**
 * Recursive code allocates from stacks without number, and each would cost its own symbols, verdict and message. This
 * gives each of the distinct `sites` the one that stands for it. While there are at most `most`, that is itself.
 */
export function chooseStandIns(
  sites: SiteId[],
  most: number,
  stackOf: (site: SiteId) => RawFrame[],
): Map<SiteId, SiteId> {
  const standIns = new Map(sites.map((site) => [site, site]));
  if (sites.length <= most) return standIns;
  const stacks = numberFrames(sites, stackOf);
  for (const likeness of LIKENESSES) {
    const firsts = new Map<string, SiteId>();
    for (const [index, site] of sites.entries()) {
      const key = likeness(stacks[index] as number[]);
      if (!firsts.has(key)) firsts.set(key, site);
      standIns.set(site, firsts.get(key) as SiteId);
    }
    if (firsts.size <= most) break;
  }
  return standIns;
}

type JavaScriptStack = Pick<Stack, 'calledFrom' | 'through' | 'outer'>;

/** Leaves out Node's frames and ours, and all but the user's beyond the first of those, where the test runner's lie. */
export function pickJavaScript(
  frames: CalledFrom[],
  rootDir: string,
  toOriginal = (position: CalledFrom): CalledFrom => position,
): JavaScriptStack {
  const all = frames.map((frame) => ({ ...frame, file: toPath(frame.file) }));
  const first = all.findIndex(({ file }) => isUsersFile(file, rootDir));
  const through = withoutRepeats(
    all.slice(0, first < 0 ? undefined : first).filter(({ file }) => isAbsolute(file) && !isInside(OUR_CODE, file)),
  );
  const [calledFrom, ...outer] = withoutRepeats(all.filter(({ file }) => isUsersFile(file, rootDir)).map(toOriginal));
  return {
    ...(calledFrom && { calledFrom }),
    ...(through.length > 0 && { through }),
    ...(outer.length > 0 && { outer }),
  };
}

/** As from recursion, or from a callback on the line of the call that it is given to. */
function withoutRepeats(lines: CalledFrom[]): CalledFrom[] {
  return [...groupBy(lines, lineKey).values()].map(([innermost]) => innermost);
}

const tracing = (): typeof import('@jridgewell/trace-mapping') => module.require('@jridgewell/trace-mapping');

/** Turns the core's numbers into stacks, each once. */
export class Stacks {
  private readonly frames = new Map<SiteId, Frame[]>([[0, []]]);
  private readonly callers = new Map<CallerId, JavaScriptStack>([[0, {}]]);
  private readonly methods = new Map<CallerId, string | undefined>();
  private readonly maps = new Map<string, TraceMap | undefined>();

  constructor(
    private readonly source: StackSource,
    private readonly rootDir: string,
    private readonly sourceMapOf?: SourceMapOf,
  ) {}

  /** A symbolizer takes far longer to start than to answer, so name here all the sites that will be asked for. */
  prepare(sites: SiteId[]): void {
    const unknown = [...new Set(sites)].filter((site) => !this.frames.has(site));
    if (unknown.length === 0) return;
    const named = symbolize(unknown.map((site) => this.source.stack(site)));
    unknown.forEach((site, index) => this.frames.set(site, named[index] ?? []));
  }

  /** Where there are more than `most` sites, one stands for all that are alike. */
  standIns(sites: SiteId[], most: number): Map<SiteId, SiteId> {
    return chooseStandIns([...new Set(sites)], most, (site) => this.source.stack(site));
  }

  of({ site, caller = 0 }: Pick<Origin, 'site'> & Partial<Origin>): Stack {
    this.prepare([site]);
    const frames = this.frames.get(site) ?? [];
    const method = caller !== 0 && needsMethod(frames) ? this.methodOf(caller) : undefined;
    return { frames, ...this.javaScriptOf(caller), ...(method && { method }) };
  }

  javaScriptOf(caller: CallerId): JavaScriptStack {
    if (!this.callers.has(caller)) {
      const { frames } = this.source.caller(caller);
      this.callers.set(
        caller,
        pickJavaScript(frames, this.rootDir, (position) => this.toOriginal(position)),
      );
    }
    return this.callers.get(caller) as JavaScriptStack;
  }

  private methodOf(caller: CallerId): string | undefined {
    if (!this.methods.has(caller)) {
      const { method, throughV8, frames } = this.source.caller(caller);
      const call = throughV8 ? frames[0] : undefined;
      this.methods.set(caller, call ? methodAt(this.toOriginal({ ...call, file: toPath(call.file) })) : method);
    }
    return this.methods.get(caller);
  }

  private mapOf(file: string): TraceMap | undefined {
    if (!this.maps.has(file)) {
      const text = this.sourceMapOf?.(file);
      this.maps.set(file, text === undefined ? undefined : new (tracing().TraceMap)(text));
    }
    return this.maps.get(file);
  }

  private toOriginal(position: CalledFrom): CalledFrom {
    try {
      const map = this.mapOf(position.file);
      if (!map) return position;
      // Stack traces count columns from 1, and source maps from 0.
      const generated = { line: position.line, column: Math.max(0, position.column - 1) };
      const { line, column } = tracing().originalPositionFor(map, generated);
      const isSound = line !== null && [line, column + 1].every((each) => Number.isSafeInteger(each) && each > 0);
      return isSound ? { file: position.file, line, column: column + 1 } : position;
    } catch {
      // A damaged map must not cost the finding.
      return position;
    }
  }
}
