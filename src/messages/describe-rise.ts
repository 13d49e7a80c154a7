// What `--every` says of a site that has grown.
import type { BlockGroup, Holder } from '../records/finding';
import type { Amount } from '../records/run';
import { formatLine, formatSite } from './frames';
import { count, oneLine } from './words';

/** Its amounts are what the site has added in that many seconds. */
export interface Rise extends BlockGroup {
  seconds: number;
  /** All that it has now. */
  live: Amount;
  holder: Holder | undefined;
}

/** A slow rate keeps two digits, so that it never reads as 0. */
const round = (rate: number): number => (rate >= 100 ? Math.round(rate) : Number(rate.toPrecision(2)));

function describeRate({ resource, allocator, bytes, blocks, seconds, live }: Rise): string {
  const [unit, added, alive] = live.bytes > 0 ? ['byte', bytes, live.bytes] : [resource, blocks, live.blocks];
  return `${count(round(added / seconds), unit)}/s from ${allocator}, now ${count(alive, unit)}`;
}

function describeOrigin({ stack }: Rise, rootDir: string): string[] {
  const [site, { calledFrom }] = [formatSite(stack, rootDir), stack];
  return [...(site ? [`in ${site}`] : []), ...(calledFrom ? [`called from ${formatLine(calledFrom, rootDir)}`] : [])];
}

function describeHolder({ holder, resource }: Rise): string[] {
  if (holder) return [`held by ${holder.description}`];
  return resource === 'block' || resource === 'handle' ? ['lost: a scan finds no pointer to it'] : [];
}

export function describeRise(rise: Rise, rootDir: string): string[] {
  const details = [...describeOrigin(rise, rootDir), ...describeHolder(rise)];
  return [`  +${describeRate(rise)}`, ...details.map((line) => `    ${line}`)].map(oneLine);
}

export function describeSteadyRise(
  rise: Rise,
  { rises, looks }: { rises: number; looks: number },
  rootDir: string,
): string {
  const parts = [describeRate(rise), ...describeOrigin(rise, rootDir), ...describeHolder(rise)];
  return oneLine(`Native memory grew in ${rises} of ${count(looks, 'interval')}, in the last by ${parts.join(', ')}.`);
}
