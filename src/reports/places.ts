import { relative } from 'node:path';
import { packageOf } from '../messages/frames';
import { displayPath, oneLine } from '../messages/words';
import type { FileRecord, Place, TestRecord } from '../records/run';
import type { Report } from './report';

/** A test, a hook or a file's top level, with its file. */
export interface Located {
  file: FileRecord;
  test: TestRecord;
}

export function allPlaces(report: Report): Located[] {
  return report.files.flatMap((file) => file.tests.map((test) => ({ file, test })));
}

export function placeName({ kind, titles }: Place): string {
  const suffix = { test: [], beforeAll: ['(beforeAll)'], afterAll: ['(afterAll)'], topLevel: ['(top level)'] }[kind];
  return oneLine([...titles, ...suffix].join(' › '));
}

export function fileName({ path, project }: FileRecord, rootDir: string): string {
  return oneLine(`${project ? `[${project}] ` : ''}${displayPath(path, rootDir)}`);
}

/** Its script or, for an installed command, the package. */
export function processName(file: FileRecord, rootDir: string): string {
  return oneLine(packageOf(`/${relative(rootDir, file.path)}`) ?? fileName(file, rootDir));
}

export function fullName({ file, test }: Located, rootDir: string): string {
  return file.isProcess
    ? `the process of ${processName(file, rootDir)}`
    : `${fileName(file, rootDir)} › ${placeName(test.place)}`;
}
