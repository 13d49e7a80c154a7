/** The kinds of misuse that a finding can carry. */
export const MISUSE_CODES = [
  'ALLOVF',
  'FRDCOR',
  'FRDOPN',
  'ILLMEM',
  'INCOMP',
  'MISMAT',
  'NOTALL',
  'PRVFRD',
  'RNGOVF',
  'RNGOVL',
  'STROVF',
] as const;

export type MisuseCode = (typeof MISUSE_CODES)[number];
