import type { Wording } from './misuse-words';

export const NAPI_WORDINGS: Record<string, Wording> = {};
