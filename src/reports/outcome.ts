import { count } from '../messages/words';
import { isWarning, type Bug } from './bugs';
import type { Report } from './report';

export interface Outcome {
  /** `partial` had no fault in what was checked, but some test files were not. */
  state: 'faulty' | 'clean' | 'partial' | 'unchecked';
  /** Such as `2 faults in 3 tests, 1 warning`. */
  text: string;
}

/** The one line that says how a run went. It never calls clean what was not checked. */
export function outcomeOf(report: Report, bugs: Bug[]): Outcome {
  const failing = bugs.filter(({ finding }) => finding.verdict === 'fails');
  const tests = new Set(failing.flatMap(({ places }) => places.map(({ test }) => test))).size;
  const faults = [
    failing.length > 0 && `${count(failing.length, 'fault')} in ${count(tests, 'test')}`,
    report.failures.length > 0 && `${count(report.failures.length, 'fault')} outside any test`,
  ].flatMap((part) => part || []);
  const warnings = bugs.filter(isWarning).length;
  const warned = warnings > 0 ? `, ${count(warnings, 'warning')}` : '';
  if (faults.length > 0) return { state: 'faulty', text: faults.join(', ') + warned };
  if (report.files.length === 0) return { state: 'unchecked', text: 'not checked' };
  if (report.uncheckedFiles.length === 0) return { state: 'clean', text: `no faults${warned}` };
  return { state: 'partial', text: `only partly checked, with no faults in that part${warned}` };
}
