import { readFileSync } from 'node:fs';
import path from 'node:path';

export const PACKAGE_ROOT = path.resolve(__dirname, '../..');
export const SOURCES = path.join(PACKAGE_ROOT, 'native');
export const CORE_NAME = 'libmpatrol.so';

/** Where node-gyp leaves the core that it builds from `sources`. */
export const builtCore = (sources: string): string => path.join(sources, 'build/Release', CORE_NAME);

export const shippedCore = (arch: string): string => path.join(PACKAGE_ROOT, 'cores', `linux-${arch}`, CORE_NAME);

/** The addon with the doctor's planted bugs, which is built with each core and kept beside it. */
export const plantedAddon = (core: string): string => path.join(path.dirname(core), 'planted.node');

export function readVersion(): string {
  return (JSON.parse(readFileSync(path.join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string }).version;
}
