import type { Core } from '../core/core';
import type { CallerId, Origin, SiteId } from '../core/raw';
import type { CalledFrom, Frame, Stack } from '../records/finding';
import { symbolize } from '../symbols/symbolize';
import { pickCalledFrom } from '../verdicts/called-from';
import { chooseStandIns } from './alike-sites';
import type { LedgerSetup } from './types';

export type StackSource = Pick<Core, 'stack' | 'caller'>;

/** Turns the core's numbers into stacks, each once. */
export class Stacks {
  private readonly frames = new Map<SiteId, Frame[]>([[0, []]]);
  private readonly callers = new Map<CallerId, CalledFrom | undefined>([[0, undefined]]);

  constructor(
    private readonly source: StackSource,
    private readonly setup: Pick<LedgerSetup, 'rootDir' | 'mapPosition'>,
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
    if (!this.callers.has(caller)) {
      const position = pickCalledFrom(this.source.caller(caller), this.setup.rootDir);
      this.callers.set(caller, position && this.setup.mapPosition(position));
    }
    const calledFrom = this.callers.get(caller);
    return { frames: this.frames.get(site) ?? [], ...(calledFrom && { calledFrom }) };
  }
}
