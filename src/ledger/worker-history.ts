import type { Core } from '../core/core';
import type { Mark, SiteId } from '../core/raw';

/** What outlives a test file in a worker. */
export interface WorkerHistory {
  files: { path: string; start: Mark }[];
  /** The sites that earlier files used, and the findings that they showed. Kept only for a baseline. */
  sites: Set<SiteId>;
  findings: Set<string>;
}

const histories = new WeakMap<Core, WorkerHistory>();

export function historyOf(core: Core): WorkerHistory {
  const history = histories.get(core) ?? { files: [], sites: new Set(), findings: new Set() };
  histories.set(core, history);
  return history;
}
