// The Node processes that a test spawns. Each is judged as a whole, and the test takes its findings.
import { oneLine } from '../messages/words';
import { withNote, type Finding } from '../records/finding';
import type { FileRecord } from '../records/run';
import type { PreparedSpawn, Spawn } from './process/spawned-nodes';

/** What one process has left in its folder. */
export interface ProcessVerdict {
  /** In short, for a sentence. */
  command: string;
  /** Absent where it was not judged. */
  record?: FileRecord;
  /** What went unchecked, as sentences. */
  notices: string[];
  /** Messages that are no finding of its record. */
  failures: string[];
  /** It had an addon, and has no record. */
  isUnchecked?: true;
}

/** How a session has the processes of its tests checked. */
export interface Children {
  /** Gives the environment for a program, and for all that it starts. Verdicts for a test go into a new folder. */
  prepare(spawn: Spawn, forWhom: 'test' | 'run' | 'nobody'): PreparedSpawn & { folder?: string };
  /** Gives those that are about to end the time for it. */
  waitFor(folders: string[]): Promise<void>;
  read(folder: string): ProcessVerdict[];
}

const LEAKS: Finding['kind'][] = ['lost', 'retained', 'unreported'];

const INTENDED_NOTE =
  "No addon's code was running, and a test may have a process die on purpose. So this is only a warning.";
const CRASH_NOTE = 'If the test wants that, set the option children: false.';

function judgeForTest(finding: Finding, allowsLeaks: boolean): Finding {
  if (finding.verdict !== 'fails') return finding;
  if (finding.kind !== 'crash')
    return allowsLeaks && LEAKS.includes(finding.kind) ? { ...finding, verdict: 'allowed' } : finding;
  // A pattern of ours, or a smashed stack, shows that an addon has done it earlier.
  const isAddons = finding.detail !== undefined || finding.stack.frames.some(({ owner }) => owner === 'addon');
  return isAddons ? withNote(finding, CRASH_NOTE) : withNote({ ...finding, verdict: 'shown' }, INTENDED_NOTE);
}

export function findingsOfChildren(children: ProcessVerdict[], allowsLeaks: boolean): Finding[] {
  return children.flatMap(({ command, record }) => {
    const note = oneLine(`It happened in a process that was spawned here: ${command}`);
    const findings = record?.tests.flatMap((test) => test.findings) ?? [];
    return findings.map((finding) => judgeForTest(withNote(finding, note), allowsLeaks));
  });
}
