// The Node processes that a test spawns. Each is judged as a whole, and the test takes its findings.
import { oneLine } from '../messages/words';
import { withNote, type Finding } from '../records/finding';
import type { FileRecord } from '../records/run';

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
  prepare(env: NodeJS.ProcessEnv, forWhom: 'test' | 'run' | 'nobody'): { env: NodeJS.ProcessEnv; folder?: string };
  /** Gives those that are about to end the time for it. */
  waitFor(folders: string[]): Promise<void>;
  read(folder: string): ProcessVerdict[];
}

const LEAKS: Finding['kind'][] = ['lost', 'retained', 'unreported'];

export function findingsOfChildren(children: ProcessVerdict[], allowsLeaks: boolean): Finding[] {
  const excuse = (finding: Finding): Finding =>
    allowsLeaks && finding.verdict === 'fails' && LEAKS.includes(finding.kind)
      ? { ...finding, verdict: 'allowed' }
      : finding;
  return children.flatMap(({ command, record }) =>
    (record?.tests ?? [])
      .flatMap(({ findings }) => findings)
      .map((finding) =>
        withNote(excuse(finding), oneLine(`It happened in a process that was spawned here: ${command}`)),
      ),
  );
}
