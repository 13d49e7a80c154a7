import { describeUnsupported, unsupportedPlatform } from '../install/platform';
import type { TestFile } from '../options/types';
import { RunError, runLog } from './run-log';

interface Unchecked {
  /** The user asked for it. */
  wanted: boolean;
  reason: string;
}

/** Says why tests cannot be checked in this run, if they cannot. */
export function whyUnchecked(): Unchecked | undefined {
  const setting = process.env.MPATROL ?? '';
  if (!/^(|on|off|deep)$/i.test(setting))
    throw new RunError(`MPATROL must be "on", "off" or "deep", not "${setting}".`);
  if (setting.toLowerCase() === 'off') return { wanted: true, reason: 'MPATROL=off is set' };
  const platform = unsupportedPlatform();
  if (platform === undefined) return undefined;
  return { wanted: false, reason: describeUnsupported(platform) };
}

/** Where this says no, the host runs the files unchecked. It throws where their options forbid that. */
export function canCheck(files: TestFile[]): boolean {
  const unchecked = whyUnchecked();
  if (!unchecked) return true;
  if (!unchecked.wanted && files.some(({ project }) => project.options.unsupported === 'fail')) {
    throw new RunError(`${unchecked.reason}. To run the tests unchecked here, set the option unsupported: 'warn'.`);
  }
  runLog.notices.add(`The tests ran unchecked, because ${unchecked.reason}.`);
  return false;
}
