import type { MisuseCode } from '../records/codes';
import type { MisuseFinding } from '../records/finding';

type Coded = Pick<MisuseFinding, 'code' | 'access'>;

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
export function isWarning({ code }: Coded): boolean {
  return code === 'RNGOVL';
}
