import type { Wording } from './misuse-words';

export const UNWRITTEN_WORDINGS: Record<string, Wording> = {};
