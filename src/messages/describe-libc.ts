import type { Wording } from './misuse-words';

export const LIBC_WORDINGS: Record<string, Wording> = {};
