// Jest gives a runner no way to speak to a reporter, but both live in its main process.
import type { RunLog } from '../../supervisor/run-log';

export const runLog: RunLog = { notices: new Set(), failures: new Set() };

/** Hands over what was added since the last call, so that each run of watch mode starts empty. */
export function takeRunLog(): { notices: string[]; failures: string[] } {
  const taken = { notices: [...runLog.notices], failures: [...runLog.failures] };
  runLog.notices.clear();
  runLog.failures.clear();
  return taken;
}
