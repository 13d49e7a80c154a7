// The damage that was found only after the write, and its finding once a rerun has given the line.
import { namePlace } from '../messages/places';
import { displayPath } from '../messages/words';
import type { TestFile } from '../options/types';
import type { CalledFrom, Finding, MisuseFinding } from '../records/finding';
import type { Place } from '../records/run';
import type { FileState } from './file-state';
import type { Damage, Write } from './guarded-plan';
import { targetOf } from './guarded-run';
import { readCall } from './methods';

function lacksLine(finding: Finding): finding is MisuseFinding {
  const isDamage = finding.kind === 'misuse' && (finding.code === 'ALLOVF' || finding.code === 'FRDCOR');
  return isDamage && finding.verdict === 'fails' && !finding.accessStack?.frames.length;
}

/** The name that is called there or, failing that, the position. */
function calledName(calledFrom: CalledFrom | undefined): string | undefined {
  if (!calledFrom) return undefined;
  return /^[\w$]+(?=\()/.exec(readCall(calledFrom)[1])?.[0] ?? JSON.stringify(calledFrom);
}

function describeDamage(state: FileState, place: Place, finding: MisuseFinding, index: number): Damage | undefined {
  const { builder, places, timeline } = state;
  const block = builder.blockOf(finding);
  const target = targetOf(state, block);
  if (!block || !target) return undefined;
  const { offset = 0, fingerprint, accessStack } = finding;
  const { freed, size, mark, callee } = block;
  const placeId = places.idOf(place);
  // A Buffer has no site, so only the function that was given it tells one bug from another.
  const origin =
    'site' in target
      ? []
      : [callee && state.core.siteKey(callee), calledName(accessStack?.calledFrom) ?? [state.pathOf(place), placeId]];
  const bug = JSON.stringify([fingerprint, freed || offset < 0 ? offset : offset - size, origin]);
  const makerId = places.idOf(timeline.visitAt(mark)?.place ?? place);
  return { bug, place, placeId, index, makerId, target, offset, freed, calledFrom: accessStack?.calledFrom };
}

/** `known` findings fail nothing, and need no line. */
export function listDamage(state: FileState, findings: Map<Place, Finding[]>, known: Set<Finding>): Damage[] {
  return [...findings].flatMap(([place, own]) =>
    own.flatMap((finding, index) => {
      const isWanted = lacksLine(finding) && !known.has(finding) && !state.places.expectsFailure(place);
      return (isWanted && describeDamage(state, place, finding, index)) || [];
    }),
  );
}

/** Puts the write on the finding of its damage, which is one of `findings`. */
export function addWrite(file: TestFile, findings: Finding[], damage: Damage, { stack, ...where }: Write): void {
  const finding = findings[damage.index] as MisuseFinding;
  const [path, ownPath] = [where.place.path ?? where.path, damage.place.path ?? file.path];
  const inFile = path === ownPath ? '' : ` in ${displayPath(path, file.project.rootDir)}`;
  const { calledFrom, method } = finding.accessStack ?? {};
  const pinpointed =
    path === ownPath && where.placeId === damage.placeId
      ? { stack }
      : {
          stack: { frames: stack.frames, ...(calledFrom && { calledFrom }), ...(method && { method }) },
          elsewhere: namePlace(where.place) + inFile,
        };
  findings[damage.index] = { ...finding, pinpointed };
}
