import { describeUnsupported, unsupportedPlatform } from '../install/platform';
import { RunError } from './run-error';

export interface Unchecked {
  /** The user asked for it. */
  wanted: boolean;
  reason: string;
}

/** Says why tests cannot be checked in this run, if they cannot. */
export function whyUnchecked(): Unchecked | undefined {
  const setting = process.env.MPATROL ?? '';
  if (!/^(|on|off)$/i.test(setting)) throw new RunError(`MPATROL must be "on" or "off", not "${setting}".`);
  if (setting.toLowerCase() === 'off') return { wanted: true, reason: 'MPATROL=off is set' };
  const platform = unsupportedPlatform();
  if (platform === undefined) return undefined;
  return { wanted: false, reason: describeUnsupported(platform) };
}
