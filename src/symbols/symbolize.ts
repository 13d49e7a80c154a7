import type { RawFrame } from '../core/raw';
import type { Frame } from '../records/finding';
import { groupBy } from '../records/group-by';
import { demangleNames } from './demangle-names';
import { markRust } from './rust-frames';
import { findDebugFile, findDeclaration, findSourceLines, resolveSourcePath, type SourceLine } from './source-lines';
import { findSymbols, findVariable } from './symbol-table';

type Description = Pick<Frame, 'function' | 'file' | 'line' | 'rust'>;

/** By module, then offset. It grows with the code that allocates, and not with the number of tests. */
const described = new Map<string, Map<number, Description[]>>();

const isOfPlatform = ({ owner }: RawFrame): boolean => owner === 'node' || owner === 'system';

function lookUp(frames: RawFrame[]): Map<number, SourceLine[]> {
  const { module } = frames[0] as RawFrame;
  const offsets = [...new Set(frames.map(({ offset }) => offset))];
  // Nobody fixes a line of Node or libc, and their debug information is large.
  const debugFile = isOfPlatform(frames[0] as RawFrame) ? undefined : findDebugFile(module);
  const lines = debugFile === undefined ? new Map<number, SourceLine[]>() : findSourceLines(debugFile, offsets);
  const symbols = findSymbols(debugFile ?? module, offsets);
  return new Map(
    offsets.map((offset) => {
      const chain = lines.get(offset) ?? [{}];
      // The symbol has the namespaces that debug information leaves out of a static function's name.
      const outermost = chain.at(-1) as SourceLine;
      return [offset, chain.with(-1, { ...outermost, name: symbols.get(offset) ?? outermost.name })];
    }),
  );
}

function describeAll(frames: RawFrame[]): void {
  const byModule = groupBy(frames, ({ module }) => module);
  const found = [...byModule].map(([module, ofModule]) => ({
    module,
    chains: lookUp(ofModule),
    isChecked: !isOfPlatform(ofModule[0]),
  }));
  const names = demangleNames(
    found.flatMap(({ chains }) => [...chains.values()].flat().flatMap(({ name }) => name ?? [])),
  );
  for (const { module, chains, isChecked } of found) {
    const known = described.get(module) ?? new Map<number, Description[]>();
    described.set(module, known);
    for (const [offset, chain] of chains) {
      known.set(
        offset,
        chain.map(({ name, file, line, fileWithoutLine }) => ({
          ...(name && { function: names.get(name) }),
          ...(file && { file: resolveSourcePath(file, module), line }),
          ...(isChecked && markRust(module, name, file ?? fileWithoutLine)),
        })),
      );
    }
  }
}

/** Names the frames of many stacks at once. No frame is dropped, and each inlined function adds one. */
export function symbolize(stacks: RawFrame[][]): Frame[][] {
  describeAll(stacks.flat().filter(({ module, offset }) => module !== '' && !described.get(module)?.has(offset)));
  return stacks.map((stack) =>
    stack.flatMap(({ module, offset, owner }) =>
      (described.get(module)?.get(offset) ?? [{}]).map((description) => ({ module, offset, owner, ...description })),
    ),
  );
}

/** Names the static variable that lies at an offset, as if it were a function. */
export function symbolizeVariable(place: RawFrame): Frame {
  const debugFile = findDebugFile(place.module);
  const variable = findVariable(debugFile ?? place.module, place.offset);
  if (!variable) return place;
  const { name, start } = variable;
  const { file, line } = debugFile === undefined ? {} : findDeclaration(debugFile, start);
  const location = file && { file: resolveSourcePath(file, place.module), line };
  return { ...place, offset: start, function: demangleNames([name]).get(name), ...location };
}
