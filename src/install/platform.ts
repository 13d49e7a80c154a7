import { readFileSync } from 'node:fs';

/** The shipped cores load on glibc 2.28 and later, as Node's own builds do. */
export const OLDEST_GLIBC_MINOR = 28;

export const ARCHITECTURES = ['x64', 'arm64'];

function mappedFiles(): string | undefined {
  try {
    return readFileSync('/proc/self/maps', 'latin1');
  } catch {
    return undefined;
  }
}

function usesGlibc(): boolean {
  const mapped = mappedFiles();
  // A core that then fails to load fails the run, where a guess of "unsupported" would leave it unchecked.
  return mapped === undefined || /\/libc(\.so\.6|-2\.\d+\.so)/.test(mapped);
}

/** Names this platform if there is no core for it. */
export function unsupportedPlatform(): string | undefined {
  const { platform, arch } = process;
  if (platform !== 'linux' || !ARCHITECTURES.includes(arch)) return `${platform} on ${arch}`;
  return usesGlibc() ? undefined : 'Linux without glibc';
}

export function describeUnsupported(platform: string): string {
  return `${platform} is unsupported (the core needs Linux with glibc, on x64 or arm64)`;
}

/** Until 2.34, glibc's file had the version in its name. */
export function glibcIsTooOld(): boolean {
  return Number(/\/libc-2\.(\d+)\.so/.exec(mappedFiles() ?? '')?.[1]) < OLDEST_GLIBC_MINOR;
}
