import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export type KeywordKind = 'Flag' | 'Number' | 'Byte' | 'Power' | 'Count' | 'Range' | 'Text' | 'Placement' | 'Action';

export interface Keyword {
  /** As written in `MPATROL_OPTIONS`: `ALLOCBYTE`. */
  name: string;
  /** As a flag of the `mpatrol` command, without the dashes: `alloc-byte`. */
  flag: string;
  kind: KeywordKind;
  initial: bigint;
  help: string;
}

const TABLE = join(__dirname, '../../native/library/options/options.inc');
const ROW = /^OPTION\((\w+), (\w+), (\w+), "(.*)"\)\r?$/gm;

/** Reads the core's own table of keywords. */
export function readKeywords(): Keyword[] {
  return [...readFileSync(TABLE, 'utf8').matchAll(ROW)].map(([, name = '', kind, initial = '', help = '']) => ({
    name: name.toUpperCase(),
    flag: name.replace(/\B[A-Z]/g, '-$&').toLowerCase(),
    kind: kind as KeywordKind,
    initial: BigInt(initial),
    help,
  }));
}
