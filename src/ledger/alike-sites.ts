// Recursive code allocates from stacks without number, and each would cost its own symbols, verdict and message.
import type { RawFrame, SiteId } from '../core/raw';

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

/** Gives each of the distinct `sites` the one that stands for it. While there are at most `most`, that is itself. */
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
