/** The kinds of misuse that a finding can carry. */
export const MISUSE_CODES = [
  'ALLOVF',
  'FRDCOR',
  'FRDOPN',
  'HSCOPE',
  'ILLMEM',
  'INCOMP',
  'MISMAT',
  'NOTALL',
  'PRVFRD',
  'RNGOVF',
  'RNGOVL',
  'STROVF',
  'THREAD',
  'UNINIT',
] as const;

export type MisuseCode = (typeof MISUSE_CODES)[number];

/** A `call` is wrong whatever memory it touches. */
export type Access = 'read' | 'write' | 'release' | 'call';

interface Coded {
  code: MisuseCode;
  access: Access;
}

/** The code that the same bug gets once a compiler has inlined the `mem*` or `str*` call. */
export function familyOf({ code, access }: Coded): MisuseCode {
  if (code === 'RNGOVF' || code === 'STROVF') return access === 'read' ? 'ILLMEM' : 'ALLOVF';
  if (code === 'FRDOPN') return access === 'read' ? 'ILLMEM' : 'FRDCOR';
  return code;
}

export function hasCode(misuse: Coded, code: MisuseCode): boolean {
  return misuse.code === code || familyOf(misuse) === code;
}

/** Shown, but never the reason that a test fails. */
export function isWarning({
  code,
  borrowed,
  detail,
}: Coded & { borrowed?: { lingers: boolean }; detail?: { what: string } }): boolean {
  return code === 'RNGOVL' || detail?.what === 'partlyWritten' || borrowed?.lingers === true;
}
