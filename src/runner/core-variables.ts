import type { Options } from '../options/types';

/** The variables through which the `core` option reaches a worker's core. */
export function coreVariables({ core, reportDir }: Pick<Options, 'core' | 'reportDir'>): Record<string, string> {
  if (core === '') return {};
  return { MPATROL_OPTIONS: core, LOGDIR: reportDir, PROFDIR: reportDir, TRACEDIR: reportDir };
}
