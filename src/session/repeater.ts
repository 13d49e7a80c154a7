import { ScanError } from '../core/leaks';
import { clip } from '../messages/words';
import type { Finding } from '../records/finding';
import type { Place } from '../records/run';
import { compareFurtherFindings } from './compare-baseline';
import type { FileState } from './file-state';
import type { TestToRepeat } from './places';
import { Repetition, Stop } from './repetition';
import type { Visit } from './timeline';

const LONGEST_FAILURE = 160;

const fails = ({ verdict }: Finding): boolean => verdict === 'fails';

function stopFor(failure: string): Stop {
  const [headline = ''] = failure.trim().split('\n');
  return new Stop(`failed (${clip(headline.replace(/\.$/, ''), LONGEST_FAILURE)})`);
}

/**
 * Repeats the tests of a plan, each where it stands in its file. The host runs them: it calls `beforeRun` before it
 * enters a test, and `afterRun` when it has left one that is being repeated.
 *
 * Repeating one test may upset the next. A test that may have suffered from that gets no answer, and the supervisor
 * runs the file once more for it. The first test of a plan always gets its answer.
 */
export class Repeater {
  readonly #waiting: Map<string, TestToRepeat>;
  /** Some test has run more often than in the file's first run. */
  #hasRepeated = false;
  /** One of those runs was cut short, and its clean-up may not have happened. */
  #hasFailed = false;
  #running: { test: TestToRepeat; done: Promise<void> | undefined } | undefined;
  #onRun: (failure: string | undefined) => void = () => undefined;
  #onAgain: (again: true) => void = () => undefined;

  constructor(
    private readonly state: FileState,
    tests: TestToRepeat[],
  ) {
    this.#waiting = new Map(tests.map((test) => [test.placeId, test]));
  }

  /** Returns whether this test is being repeated. */
  beforeRun(place: Place): boolean {
    const test = this.#waiting.get(this.state.places.idOf(place));
    if (test && test !== this.#running?.test) {
      this.#running = { test, done: undefined };
      this.state.further = { run: 1, isOver: false };
    }
    return test !== undefined;
  }

  /** Takes the message of a run that failed, and returns whether the host must run the test again at once. */
  afterRun(failure: string | undefined): Promise<boolean> {
    const running = this.#running;
    if (!running) return Promise.resolve(false);
    const again = new Promise<true>((resolve) => (this.#onAgain = resolve));
    if (running.done) this.#onRun(failure);
    const done = (running.done ??= this.#repeat(running.test, failure));
    return Promise.race([again, done.then(() => false)]);
  }

  async #repeat(test: TestToRepeat, failure: string | undefined): Promise<void> {
    const [hadRepeated, hadFailed] = [this.#hasRepeated, this.#hasFailed];
    let repetition: Repetition | undefined;
    let stop: string | undefined;
    try {
      for (let attempt = 1; failure !== undefined && attempt < test.attempts; attempt++) failure = await this.#run(1);
      const runTest = async (run: number): Promise<Visit> => this.#endRun(await this.#run(run));
      repetition = new Repetition(this.state, test, this.#endRun(failure), runTest);
      await repetition.run();
    } catch (error) {
      if (!(error instanceof Stop || error instanceof ScanError)) throw error;
      stop = error instanceof Stop ? error.message : `could not be judged (${error.message})`;
      this.#hasFailed = true;
    }
    const runs = repetition?.runs ?? 1;
    const findings = this.#compare(repetition?.findings ?? []);
    const isInDoubt =
      (hadRepeated && stop !== undefined && runs === 1) ||
      findings.filter(fails).some(({ kind }) => hadFailed || (hadRepeated && kind === 'misuse'));
    const failures = findings.some(fails) ? this.state.builder.format(findings.filter(fails)) : [];
    if (!isInDoubt)
      await this.state.parts.supervisor.sendRepeated({ placeId: test.placeId, runs, findings, failures, stop });
    this.#hasRepeated = true;
    this.#waiting.delete(test.placeId);
    this.#running = this.state.further = undefined;
  }

  /** Has the host run the test, and gives the message of its failure. */
  #run(run: number): Promise<string | undefined> {
    this.state.further = { run, isOver: false };
    return new Promise((resolve) => {
      this.#onRun = resolve;
      this.#onAgain(true);
    });
  }

  #endRun(failure: string | undefined): Visit {
    const { state } = this;
    const visit = this.#lastVisit;
    const reason = failure ?? visit.checks.errors[0] ?? (visit.failed ? 'it threw, as it expects to' : undefined);
    if (reason !== undefined) throw stopFor(reason);
    state.further &&= { ...state.further, isOver: true };
    state.journal(visit.place);
    return visit;
  }

  get #lastVisit(): Visit {
    return this.state.timeline.visits.at(-1) as Visit;
  }

  /** The findings of a test that expects to fail are its purpose, and no baseline has them. */
  #compare(findings: Finding[]): Finding[] {
    const { options, places } = this.state;
    const { place } = this.#lastVisit;
    if (options.baseline === undefined || places.expectsFailure(place)) return findings;
    return compareFurtherFindings(this.state.file, options.baseline, place, findings);
  }
}
