// The deep level. When a file's first run is over, the file runs again to repeat its tests.
import { namePlace, namePlaces } from '../messages/places';
import { count, displayPath, oneLine } from '../messages/words';
import type { TestFile } from '../options/types';
import { groupBy } from '../records/group-by';
import type { Repeated, RunPlan, TestToRepeat } from '../session/places';
import { withoutSettledDoubts } from '../verdicts/verdict';
import { addFindings, entriesOf, type FirstRun } from './add-findings';
import type { JournalEntry } from './journal';
import { isDebugged } from './launch';
import { decideRepeat } from './reruns';
import { runAgain, say, type RanFile } from './run-again';

/** Each costs a new process and a new run of the file. */
const MOST_ATTEMPTS = 50;
const PROGRESS_MS = 5000;

/** A test that is missing from the answer was given up. */
async function repeat(ran: RanFile, tests: TestToRepeat[]): Promise<Repeated[]> {
  const { path, project } = ran.file;
  const paths = [...new Set(tests.map(({ place }) => place.path ?? path))];
  const name = paths.length > 1 ? count(paths.length, 'file') : displayPath(paths[0] ?? path, project.rootDir);
  const ended: Repeated[] = [];
  let answered: Repeated[] = [];
  let saidAt = performance.now();
  const onProgress = (entry: JournalEntry): void => {
    if (entry.phase !== 'running' || !entry.further || performance.now() - saidAt < PROGRESS_MS) return;
    saidAt = performance.now();
    const now = `further run ${entry.further.run} of ${namePlace(entry.place)}`;
    say(`repeating ${name}: ${ended.length + answered.length} of ${count(tests.length, 'test')} done, now in ${now}`);
  };

  say(`repeating ${count(tests.length, 'test')} of ${name}`);
  let plan: RunPlan = { skip: ran.plan.skip, giveUp: false, settleEach: false, repeat: tests };
  for (let attempts = 0; plan.repeat?.length && attempts < MOST_ATTEMPTS; attempts++) {
    answered = [];
    const death = await runAgain(ran, plan, { onRepeated: (repeated) => answered.push(repeated), onProgress });
    const decision = decideRepeat(plan, { answered, death });
    ended.push(...decision.ended);
    plan = decision.plan;
  }
  return ended;
}

/** One sentence for each way in which the repetition of some tests has ended early. */
function describeStops(file: TestFile, tests: TestToRepeat[], answers: Map<string, Repeated>): string[] {
  const reasonFor = ({ placeId }: TestToRepeat): string | undefined => {
    const answer = answers.get(placeId);
    if (answer) return answer.stop && `further run ${answer.runs} ${answer.stop}`;
    return isDebugged() ? 'a debugger is attached' : `the file had run ${MOST_ATTEMPTS} more times for other tests`;
  };
  return [...groupBy(tests, reasonFor)].flatMap(([reason, same]) => {
    const subject = namePlaces(same, file);
    return reason
      ? oneLine(`The deep level could not repeat ${subject}, so growth there went unchecked: ${reason}.`)
      : [];
  });
}

/** Repeats the tests, and adds what that finds to the file's result and its record. */
export async function repeatFile(ran: RanFile, first: FirstRun, tests: TestToRepeat[]): Promise<void> {
  // A new worker would wait for the debugger, with nobody to see it say so.
  const ended = isDebugged() ? [] : await repeat(ran, tests);
  const answers = new Map(ended.map((answer) => [answer.placeId, answer]));
  const entryOf = entriesOf(first.record);
  const judgements = tests.flatMap(({ place, placeId, judgesLeaks }) => {
    const [entry, answer] = [entryOf(place), answers.get(placeId)];
    if (!entry || !answer) return [];
    if (answer.stop === undefined) entry.furtherRuns = answer.runs;
    if (answer.stop === undefined && judgesLeaks) entry.findings = withoutSettledDoubts(entry.findings);
    return { ...answer, place };
  });
  addFindings(first, judgements);
  first.record.notices.push(...describeStops(ran.file, tests, answers));
}
