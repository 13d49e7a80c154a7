// Asks the supervisor for the line behind each damage that was found only after the write.
import { namePlace } from '../messages/places';
import { readExcerpt } from '../messages/source-excerpt';
import { displayPath } from '../messages/words';
import type { CalledFrom, Finding, MisuseFinding, Pinpointed } from '../records/finding';
import type { Place } from '../records/run';
import type { FileState } from './file-state';
import type { Damage, Write } from './guarded-plan';
import { targetOf } from './guarded-run';

function lacksLine(finding: Finding): finding is MisuseFinding {
  const isDamage = finding.kind === 'misuse' && (finding.code === 'ALLOVF' || finding.code === 'FRDCOR');
  return isDamage && finding.verdict === 'fails' && !finding.accessStack?.frames.length;
}

/** The name that is called there or, failing that, the position. */
function calledName(calledFrom: CalledFrom | undefined): string | undefined {
  if (!calledFrom) return undefined;
  const excerpt = readExcerpt(calledFrom);
  const text = excerpt?.lines[calledFrom.line - excerpt.firstLine]?.slice(calledFrom.column - 1) ?? '';
  return /^[\w$]+(?=\()/.exec(text)?.[0] ?? JSON.stringify(calledFrom);
}

function describeDamage(state: FileState, place: Place, finding: MisuseFinding): Damage | undefined {
  const { builder, places, timeline, file } = state;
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
      : [callee && state.core.siteKey(callee), calledName(accessStack?.calledFrom) ?? [file.path, placeId]];
  const bug = JSON.stringify([fingerprint, freed || offset < 0 ? offset : offset - size, origin]);
  const makerId = places.idOf(timeline.visitAt(mark)?.place ?? place);
  return { bug, place, placeId, makerId, target, offset, freed, calledFrom: accessStack?.calledFrom };
}

function showWrite({ file }: FileState, finding: MisuseFinding, { placeId }: Damage, write: Write): Pinpointed {
  const { stack, path, place } = write;
  if (path === file.path && write.placeId === placeId) return { stack };
  const inFile = path === file.path ? '' : ` in ${displayPath(path, file.project.rootDir)}`;
  const calledFrom = finding.accessStack?.calledFrom;
  return { stack: { frames: stack.frames, ...(calledFrom && { calledFrom }) }, elsewhere: namePlace(place) + inFile };
}

/** Those given, with its write on each that a rerun has explained. `known` ones fail nothing. */
export async function pinpoint(
  state: FileState,
  findings: Map<Place, Finding[]>,
  known: Set<Finding>,
): Promise<Map<Place, Finding[]>> {
  const open = [...findings].flatMap(([place, own]) =>
    own.filter(lacksLine).flatMap((finding) => {
      const fails = !known.has(finding) && !state.places.expectsFailure(place);
      const damage = fails ? describeDamage(state, place, finding) : undefined;
      return damage ? { finding, damage } : [];
    }),
  );
  if (open.length === 0) return findings;
  const writes = await state.parts.supervisor.findWrites(open.map(({ damage }) => damage));
  const explained = new Map<Finding, Finding>();
  for (const [index, { finding, damage }] of open.entries()) {
    const write = writes[index];
    if (write) explained.set(finding, { ...finding, pinpointed: showWrite(state, finding, damage, write) });
  }
  return new Map([...findings].map(([place, own]) => [place, own.map((finding) => explained.get(finding) ?? finding)]));
}
