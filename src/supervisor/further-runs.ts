// All that runs a file again once its first run has lived to its end. Each part is loaded only where it is needed.
import type { Damage, PlaceToGuard, Write } from '../session/guarded-plan';
import type { TestToRepeat } from '../session/places';
import type { FirstRun } from './add-findings';
import type { KnownWrites } from './find-writes';
import { isDebugged } from './launch';
import type { RanFile } from './run-again';
import { runLog } from './run-log';

/** Gives one answer for each damage, in order, or none at all. It never throws. */
export async function pinpoint(ran: RanFile, damage: Damage[], known: KnownWrites): Promise<(Write | null)[]> {
  if (isDebugged()) return [];
  const { findWrites } = module.require('./find-writes') as typeof import('./find-writes');
  const { runGuarded } = module.require('./run-guarded') as typeof import('./run-guarded');
  try {
    return await findWrites(damage, ran.file.path, known, (plan) => runGuarded(ran, plan));
  } catch (error) {
    runLog.notices.add(`No test could run again for the line of its write: ${(error as Error).message}`);
    return [];
  }
}

/** Adds what the deep level finds. */
export async function runDeeper(
  ran: RanFile,
  first: FirstRun,
  { toRepeat = [], toGuard = [] }: { toRepeat?: TestToRepeat[]; toGuard?: PlaceToGuard[] },
): Promise<void> {
  const repeats = (): typeof import('./repeat-file') => module.require('./repeat-file');
  const guards = (): typeof import('./guard-file') => module.require('./guard-file');
  if (toRepeat.length > 0) await repeats().repeatFile(ran, first, toRepeat);
  if (toGuard.length > 0) await guards().guardFile(ran, first, toGuard);
}
