// Runs a session's tests again, by starting their runner once more with a plan in its settings.
import { spawn } from 'node:child_process';
import type { RunPlan } from '../../session/places';
import type { Listeners, SilentRun } from '../run-again';
import type { Exit } from '../worker-process';
import type { Relaunch, SessionResult } from './process-log';
import { readProcesses, type LoggedProcess, type LoggedSession } from './read-processes';
import { checkedEnvironment, createRunFolder, removeFolder, type RunSettings } from './run-folder';

/** A further run would wait for a debugger, or write over the first run's coverage, snapshots and reports. */
const UNWANTED_FLAG = /^--(?:inspect(?:-brk|-wait)?|test-update-snapshots|experimental-test-coverage)(?:=|$)/;
const UNWANTED_WITH_VALUE = /^--test-(?:reporter|reporter-destination|rerun-failures)(?:=|$)/;

function withoutUnwanted(words: string[]): string[] {
  const takesNext = (word = ''): boolean => UNWANTED_WITH_VALUE.test(word) && !word.includes('=');
  const isUnwanted = (word: string): boolean => UNWANTED_FLAG.test(word) || UNWANTED_WITH_VALUE.test(word);
  return words.filter((word, index) => !isUnwanted(word) && !takesNext(words[index - 1]));
}

export class Relaunched implements SilentRun {
  readonly ended: Promise<Exit | undefined>;
  /** Once it has ended, where it has lived that long. */
  result: SessionResult | undefined;
  readonly #folder: string;
  readonly #group: number | undefined;
  readonly #told = { repeated: 0, seen: 0 };
  #killed = false;

  constructor(
    parentFolder: string,
    { core, project }: RunSettings,
    private readonly session: Pick<LoggedSession, 'path' | 'project'> & { relaunch: Relaunch },
    plan: RunPlan,
    private readonly listeners: Listeners = {},
  ) {
    const { path, relaunch } = session;
    this.#folder = createRunFolder(parentFolder, { core, project, rerun: { path, project: session.project, plan } });
    const NODE_OPTIONS = withoutUnwanted(relaunch.env.NODE_OPTIONS?.match(/(?:[^ "]|"(?:\\.|[^"\\])*")+/g) ?? []).join(
      ' ',
    );
    const env = checkedEnvironment(this.#folder, { ...relaunch.env, NODE_OPTIONS, NODE_V8_COVERAGE: '' });
    const args = withoutUnwanted(relaunch.args);
    // A group of its own, so that its workers end with it.
    const child = spawn(relaunch.program, args, { cwd: relaunch.cwd, env, stdio: 'ignore', detached: true });
    this.#group = child.pid;
    this.ended = new Promise<Partial<Exit>>((resolve) => {
      child.on('error', (spawnError) => resolve({ spawnError }));
      child.on('exit', (exitCode, signal) => resolve({ exitCode, signal }));
    }).then((end) => this.#examine(end));
  }

  get entry(): SilentRun['entry'] {
    return this.#read()?.logged.exit.entry ?? { phase: 'starting' };
  }

  kill(): void {
    this.#killed = true;
    this.#killGroup();
  }

  #killGroup(): void {
    try {
      if (this.#group !== undefined) process.kill(-this.#group, 'SIGKILL');
    } catch {
      // All of it has ended.
    }
  }

  /** Also tells the listeners what is new. */
  #read(): { logged: LoggedProcess; session: LoggedSession } | undefined {
    const isWanted = ({ path, project }: LoggedSession): boolean =>
      path === this.session.path && project === this.session.project;
    const [found] = readProcesses(this.#folder).flatMap((logged) =>
      logged.sessions.filter((each) => isWanted(each) && each.runner).map((session) => ({ logged, session })),
    );
    const { repeated = [], seen = [] } = found?.session ?? {};
    for (const each of repeated.slice(this.#told.repeated)) this.listeners.onRepeated?.(each);
    for (const each of seen.slice(this.#told.seen)) this.listeners.onSeen?.(each);
    Object.assign(this.#told, { repeated: repeated.length, seen: seen.length });
    return found;
  }

  #examine(end: Partial<Exit>): Exit | undefined {
    this.#killGroup();
    const found = this.#read();
    removeFolder(this.#folder);
    this.result = found?.session.result;
    if (this.result) return undefined;
    const { entry, crash } = found?.logged.exit ?? {};
    return { signal: null, exitCode: null, ...end, killed: this.#killed, entry, crash };
  }
}
