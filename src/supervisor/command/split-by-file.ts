import { groupBy } from '../../records/group-by';
import type { FileRecord, TestRecord } from '../../records/run';

/** One record for each test file of a session. What is said of the session as a whole stays with the first. */
export function splitByFile(session: FileRecord): FileRecord[] {
  if (session.tests.every(({ place }) => place.path === undefined)) return [session];
  return [...groupBy(session.tests, ({ place }) => place.path ?? session.path)].map(([path, own], index) => {
    const used = [...new Set(own.flatMap(({ sites }) => sites.map(({ stack }) => stack)))];
    const numbers = new Map(used.map((stack, number) => [stack, number]));
    const toOwn = ({ place: { path: _, ...place }, sites, ...rest }: TestRecord): TestRecord => ({
      ...rest,
      place,
      sites: sites.map((site) => ({ ...site, stack: numbers.get(site.stack) as number })),
    });
    return {
      ...session,
      ...(index > 0 && { suppressions: [], notices: [] }),
      path,
      tests: own.map(toOwn),
      stacks: used.flatMap((stack) => session.stacks[stack] ?? []),
    };
  });
}
