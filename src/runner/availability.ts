import { readFileSync } from 'node:fs';
import { RunError } from './run-error';

function usesGlibc(): boolean {
  try {
    return /\/libc(\.so\.6|-2\.\d+\.so)/.test(readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    // A core that then fails to load fails the run, where a guess of "unsupported" would leave it unchecked.
    return true;
  }
}

/** Names this platform if there is no core for it. */
export function unsupportedPlatform(): string | undefined {
  const { platform, arch } = process;
  if (platform !== 'linux' || !['x64', 'arm64'].includes(arch)) return `${platform} on ${arch}`;
  return usesGlibc() ? undefined : 'Linux without glibc';
}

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
  return { wanted: false, reason: `${platform} is unsupported (the core needs Linux with glibc, on x64 or arm64)` };
}
