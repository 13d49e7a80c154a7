import { dirname, relative, resolve } from 'node:path';
import { count } from '../../messages/words';
import type { Amount, FileRecord, Place } from '../../records/run';
import { MEASURES, type Usage } from '../budget';

const VERSION = 1;
const KINDS = ['lost', 'retained', 'growth', 'unreported', 'misuse'] as const;

export interface KnownFinding {
  kind: (typeof KINDS)[number];
  /** For whoever reviews the file. */
  what: string;
  /** Blocks, handles, or times that the misuse happened. 0 where only further runs show it, whose number varies. */
  count: number;
  bytes: number;
  fingerprint: string;
  outline: string;
  /** Only the deep level finds it, so a standard run says nothing about it. */
  deep?: true;
}

/** What a test allocated at a site that no other test of its file used. Allocations of first use are among these. */
export interface SoleSite extends Amount {
  /** The innermost function. */
  name: string;
  /** A digest of the whole stack. */
  stack: string;
}

export interface TestEntry {
  totals: Usage;
  /** The totals count only what the thread that runs the tests allocated. */
  ownThreadOnly?: true;
  findings: KnownFinding[];
  /** The file has a line for each, under `onlyHere`. */
  soleSites: SoleSite[];
  /** The same as bare digests, which a stored entry may have under `soleSites`, and keeps until its test is updated. */
  soleDigests?: string[];
}

/** By the key of a test. */
export type FileEntries = Map<string, TestEntry>;

/** By the key of a file. */
export type Baseline = Map<string, FileEntries>;

/** A path is relative to the baseline, so that projects with different roots can share one. */
export function fileKey({ path, project }: Pick<FileRecord, 'path' | 'project'>, baselinePath: string): string {
  return relative(dirname(baselinePath), path) + (project === undefined ? '' : ` ›› ${project}`);
}

export function pathOfKey(key: string, baselinePath: string): string {
  return resolve(dirname(baselinePath), key.replace(/ ›› .*/s, ''));
}

export function testKey({ kind, titles, occurrence }: Place): string {
  const title = titles.map((text) => text.replace(/[\\›]/g, '\\$&')).join(' › ');
  const qualifiers = [...(kind === 'test' ? [] : [kind]), ...(occurrence > 0 ? [occurrence + 1] : [])];
  return [title, ...qualifiers].join(' ›› ');
}

function need(holds: boolean, where: string, what: string): asserts holds {
  if (!holds) throw new Error(`${where} must be ${what}`);
}

function asObject(value: unknown, where: string): Record<string, unknown> {
  need(typeof value === 'object' && value !== null && !Array.isArray(value), where, 'an object');
  return value as Record<string, unknown>;
}

function asCount(value: unknown, where: string): number {
  need(Number.isSafeInteger(value) && (value as number) >= 0, where, 'a whole number, 0 or more');
  return value as number;
}

function asText(value: unknown, where: string): string {
  need(typeof value === 'string', where, 'a string');
  return value;
}

function asMap<T>(value: unknown, where: string, parse: (value: unknown, where: string) => T): Map<string, T> {
  const entries = Object.entries(asObject(value, where));
  return new Map(entries.map(([key, each]) => [key, parse(each, `${where}[${JSON.stringify(key)}]`)]));
}

function asFinding(value: unknown, where: string): KnownFinding {
  const finding = asObject(value, where);
  const kind = KINDS.find((candidate) => candidate === finding.kind);
  need(kind !== undefined, `${where}.kind`, `one of ${KINDS.join(', ')}`);
  const { deep = false } = finding;
  need(typeof deep === 'boolean', `${where}.deep`, 'true or false');
  return {
    kind,
    what: asText(finding.what, `${where}.what`),
    count: asCount(finding.count, `${where}.count`),
    bytes: asCount(finding.bytes, `${where}.bytes`),
    fingerprint: asText(finding.fingerprint, `${where}.fingerprint`),
    outline: asText(finding.outline, `${where}.outline`),
    ...(deep && { deep }),
  };
}

function formatSoleSite({ name, bytes, blocks, stack }: SoleSite): string {
  return `${name && `${name}: `}${count(bytes, 'byte')} in ${count(blocks, 'block')} (${stack})`;
}

function asSoleSite(value: unknown, where: string): SoleSite {
  const parts = /^(?:(.+): )?(\d{1,15}) bytes? in (\d{1,15}) blocks? \(([\da-f]{6})\)$/s.exec(asText(value, where));
  need(parts !== null, where, 'like "Open: 24 bytes in 1 block (3e9844)"');
  const [, name = '', bytes, blocks, stack = ''] = parts;
  return { name, bytes: Number(bytes), blocks: Number(blocks), stack };
}

function asEntry(value: unknown, where: string): TestEntry {
  const { findings = [], onlyHere = [], soleSites = '', ownThreadOnly = false, ...totals } = asObject(value, where);
  need(Array.isArray(findings), `${where}.findings`, 'a list');
  need(Array.isArray(onlyHere), `${where}.onlyHere`, 'a list');
  need(typeof ownThreadOnly === 'boolean', `${where}.ownThreadOnly`, 'true or false');
  const soleDigests = asText(soleSites, `${where}.soleSites`).split(' ').filter(Boolean);
  return {
    ...(ownThreadOnly && { ownThreadOnly }),
    totals: Object.fromEntries(MEASURES.map((name) => [name, asCount(totals[name], `${where}.${name}`)])) as Usage,
    findings: findings.map((finding, index) => asFinding(finding, `${where}.findings[${index}]`)),
    soleSites: onlyHere.map((site, index) => asSoleSite(site, `${where}.onlyHere[${index}]`)),
    ...(soleDigests.length > 0 && { soleDigests }),
  };
}

/** Throws an error that says what is wrong with the text. */
export function parseBaseline(text: string): Baseline {
  if (text.trim() === '') throw new Error('it is empty');
  if (/^<{7} /m.test(text)) throw new Error('it holds the markers of a merge conflict');
  const { version, files } = asObject(JSON.parse(text), 'its content');
  if (version !== VERSION) {
    throw new Error(
      `its version is ${JSON.stringify(version) ?? 'missing'}, and this jest-mpatrol reads version ${VERSION}`,
    );
  }
  return asMap(files, 'files', (tests, where) => asMap(tests, where, asEntry));
}

/** By code unit, which is the same in every locale. */
function sortedBy<T>(items: Iterable<T>, keyOf: (item: T) => string): T[] {
  return [...items].sort((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b)));
}

function toObject<T>(map: Map<string, T>, convert: (value: T) => object): object {
  return Object.fromEntries(sortedBy(map, ([key]) => key).map(([key, value]) => [key, convert(value)]));
}

export function formatBaseline(baseline: Baseline): string {
  const files = toObject(baseline, (tests) =>
    toObject(tests, ({ totals, ownThreadOnly, findings, soleSites, soleDigests }) => ({
      ...Object.fromEntries(MEASURES.map((name) => [name, totals[name]])),
      ...(ownThreadOnly && { ownThreadOnly }),
      ...(findings.length > 0 && { findings: sortedBy(findings, ({ what, fingerprint }) => what + fingerprint) }),
      ...(soleSites.length > 0 && { onlyHere: [...new Set(soleSites.map(formatSoleSite))].sort() }),
      ...(soleDigests && { soleSites: soleDigests.toSorted().join(' ') }),
    })),
  );
  return `${JSON.stringify({ version: VERSION, files }, undefined, 2)}\n`;
}
