import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Profile, StringTable, type FunctionInput, type LocationInput, type MappingInput } from 'pprof-format';
import { binaryLocation } from '../../messages/frames';
import { shortFrameName } from '../../messages/shorten-name';
import { oneLine } from '../../messages/words';
import type { Frame } from '../../records/finding';
import { fileName, placeName } from '../places';
import type { Report } from '../report';
import { Interner } from './interner';

/** The names that Go gives its heap profiles, where there is one: pprof has flags for those. */
const MEASURES = [
  ['alloc', 'allocated'],
  ['retained', 'retained'],
  ['lost', 'lost'],
] as const;

/** The tables of a profile. Their ids count from 1. */
class Tables {
  readonly strings = new StringTable();
  readonly mappings = new Interner<MappingInput>();
  readonly functions = new Interner<FunctionInput>();
  readonly locations = new Interner<LocationInput>();

  // These flags stop pprof from looking for the binary, which need not be on its machine.
  mappingOf(module: string): number {
    const symbolized = { hasFunctions: true, hasFilenames: true, hasLineNumbers: true, hasInlineFrames: true };
    const make = (index: number): MappingInput => ({
      id: index + 1,
      filename: this.strings.dedup(module),
      ...symbolized,
    });
    return this.mappings.indexOf(module, make) + 1;
  }

  #functionOf(frame: Frame): number {
    const make = (index: number): FunctionInput => ({
      id: index + 1,
      name: this.strings.dedup(oneLine(shortFrameName(frame) ?? binaryLocation(frame))),
      filename: this.strings.dedup(frame.file ?? ''),
    });
    return this.functions.indexOf(`${frame.function ?? binaryLocation(frame)}\0${frame.file}`, make) + 1;
  }

  locationOf(frame: Frame): number {
    const functionId = this.#functionOf(frame);
    const make = (index: number): LocationInput => ({
      id: index + 1,
      mappingId: this.mappingOf(frame.module),
      line: [{ functionId, line: frame.line ?? 0 }],
    });
    return this.locations.indexOf(`${functionId} ${frame.line} ${frame.module}`, make) + 1;
  }
}

/** One sample for each site of each test, labelled with the test and its file. */
export function renderPprof(report: Report): Buffer {
  const tables = new Tables();
  const text = (value: string): number => tables.strings.dedup(value);
  // pprof heads its output with the first mapping, which it takes for the program.
  tables.mappingOf(basename(report.rootDir));
  const sample = report.files.flatMap((file) => {
    const stacks = file.stacks.map(({ frames }) => frames.map((frame) => tables.locationOf(frame)));
    return file.tests.flatMap(({ place, sites }) =>
      sites.map((site) => ({
        locationId: stacks[site.stack] ?? [],
        value: MEASURES.flatMap(([, measure]) => [site[measure].blocks, site[measure].bytes]),
        label: [
          { key: text('file'), str: text(fileName(file, report.rootDir)) },
          { key: text('test'), str: text(placeName(place) || '(no title)') },
        ],
      })),
    );
  });
  const profile = new Profile({
    sampleType: MEASURES.flatMap(([name]) => [
      { type: text(`${name}_objects`), unit: text('count') },
      { type: text(`${name}_space`), unit: text('bytes') },
    ]),
    defaultSampleType: text('alloc_space'),
    sample,
    mapping: tables.mappings.values,
    location: tables.locations.values,
    function: tables.functions.values,
    stringTable: tables.strings,
  });
  return gzipSync(profile.encode());
}
