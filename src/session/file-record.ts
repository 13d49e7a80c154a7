import type { Core } from '../core/core';
import type { RawLeak, SiteId } from '../core/raw';
import type { Options, TestFile } from '../options/types';
import type { Stack } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts, type AddonRecord, type FileRecord, type TestRecord, type Totals } from '../records/run';
import type { FileState } from './file-state';
import type { Judgement, PlaceJudgement } from './places';
import type { Stacks } from './stacks';
import { createVisit, touchedNative, type Visit } from './timeline';

const MOST_SITES = 20_000;

/** A binary is read once in a process's life. */
const inspected = new Map<string, AddonRecord>();

function inspect(path: string): AddonRecord {
  const { findOwnAllocator } = module.require('../symbols/own-allocator') as typeof import('../symbols/own-allocator');
  const ownAllocator = findOwnAllocator(path);
  const addon = { path, ...(ownAllocator && { ownAllocator }) };
  inspected.set(path, addon);
  return addon;
}

/** The addons, and those of their libraries that hide blocks from the core. */
function listAddons(core: Core): AddonRecord[] {
  return core
    .modules()
    .filter(({ owner }) => owner === 'addon')
    .map(({ path }) => inspected.get(path) ?? inspect(path))
    .filter(({ path, ownAllocator }) => path.endsWith('.node') || ownAllocator);
}

/** Of the processes that the visits have spawned. */
function recordsOf(visits: Visit[]): FileRecord[] {
  return visits.flatMap(({ children }) => children.flatMap(({ record }) => record ?? []));
}

function listNotices({ core, options, notices, timeline }: FileState): string[] {
  return [
    ...(options.leaks === 'off' ? ["Leak detection was off (leaks: 'off'), except in explicit checks."] : []),
    ...(options.guardPages === 'off'
      ? ["Guard pages were off (guardPages: 'off'): plain reads outside a block or of a freed one went unseen."]
      : []),
    ...core.takeNotices(),
    ...notices,
    ...new Set(timeline.visits.flatMap(({ children }) => children.flatMap((child) => child.notices))),
  ];
}

function sumLeaks(leaks: RawLeak[]): Pick<Totals, 'retained' | 'lost'> {
  return {
    retained: sumAmounts(leaks.filter(({ state, resource }) => state === 'retained' && resource !== 'descriptor')),
    lost: sumAmounts(leaks.filter(({ state }) => state !== 'retained')),
  };
}

function recordVisit(visit: Visit, { findings, failures }: Judgement): TestRecord {
  const { place, failed, startedAt, usage, leaks, liveBytes, riseBytes } = visit;
  return {
    place,
    status: failed || failures.length > 0 ? 'failed' : 'passed',
    startedAt,
    touchedNative: touchedNative(visit) || recordsOf([visit]).some(({ tests }) => tests[0]?.touchedNative),
    totals: { blocks: usage.blocks, bytes: usage.bytes, peakBytes: usage.peakBytes, ...sumLeaks(leaks) },
    liveBytes,
    riseBytes,
    sites: [],
    findings,
  };
}

function needsSites({ reports, baseline }: Options): boolean {
  const userFiles = (): typeof import('./user-files') => module.require('./user-files');
  return reports.length > 0 || (baseline !== undefined && userFiles().isUpdatingBaseline());
}

/** Fills in what each site did in each test, and returns the stacks that those entries point into. */
function recordSites(stacks: Stacks, tests: [Visit, TestRecord][]): Stack[] {
  const used = tests.flatMap(([{ usage, leaks }]) => [...usage.sites, ...leaks].map(({ site }) => site));
  const standIns = stacks.standIns(used, MOST_SITES);
  const standInOf = ({ site }: { site: SiteId }): SiteId => standIns.get(site) ?? site;
  const indexes = new Map<SiteId, number>();
  for (const [{ usage, leaks }, record] of tests) {
    const allocated = groupBy(usage.sites, standInOf);
    const leaked = groupBy(leaks, standInOf);
    record.sites = [...new Set([...allocated.keys(), ...leaked.keys()])].map((site) => {
      const stack = indexes.get(site) ?? indexes.size;
      indexes.set(site, stack);
      return { stack, allocated: sumAmounts(allocated.get(site) ?? []), ...sumLeaks(leaked.get(site) ?? []) };
    });
  }
  const sites = [...indexes.keys()];
  stacks.prepare(sites);
  return sites.map((site) => stacks.of({ site }));
}

/** All that is known of a file whose every run has died. */
export function recordCrashes({ path, project }: TestFile, crashes: PlaceJudgement[]): FileRecord {
  return {
    path,
    ...(project.name !== undefined && { project: project.name }),
    tests: crashes.map((crash) => ({ ...recordVisit(createVisit(crash.place, 0), crash), touchedNative: true })),
    stacks: [],
    addons: [],
    suppressions: [],
    notices: [],
  };
}

export function recordFile(state: FileState, judgements: PlaceJudgement[], crashes: PlaceJudgement[]): FileRecord {
  const { core, file, options, timeline } = state;
  const byPlace = new Map(judgements.map((judgement) => [judgement.place, judgement]));
  const tests = timeline.lastVisits.map((visit): [Visit, TestRecord] => {
    const record = recordVisit(visit, byPlace.get(visit.place) ?? { findings: [], failures: [] });
    if (options.baseline !== undefined && timeline.variesByRun(visit)) record.ownThread = visit.usage.ownThread;
    return [visit, record];
  });
  const crashed = recordCrashes(file, crashes);
  const children = recordsOf(timeline.visits);
  const addons = [...listAddons(core), ...children.flatMap((child) => child.addons)];
  const uses = options.suppressions.length > 0 ? state.builder.suppressionUses : [];
  return {
    ...crashed,
    ...(state.runner.isProcess?.() && { isProcess: true }),
    tests: [...tests.map(([, record]) => record), ...crashed.tests],
    stacks: needsSites(options) ? recordSites(state.builder.stacks, tests) : [],
    addons: [...groupBy(addons, ({ path }) => path).values()].map(([first]) => first),
    suppressions: [
      ...uses,
      ...children.flatMap(({ suppressions }) => suppressions.filter(({ matches }) => matches > 0)),
    ],
    notices: listNotices(state),
  };
}
