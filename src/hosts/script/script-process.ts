import { now } from '../../core/clock';
import type { RawCaller } from '../../core/raw';
import { installApi } from '../../matchers/install-api';
import { displayPath, textOf } from '../../messages/words';
import { TOP_LEVEL } from '../../records/run';
import type { FileResult, FileSession, RunnerHooks } from '../../session/file-session';
import type { GrowthWatch } from '../../session/growth-watch';
import { FIRST_RUN } from '../../session/places';
import { CheckedProcess } from '../../session/process/checked-process';
import { threadScripts } from '../../session/process/prepare-thread';
import { toPath } from '../../session/script-paths';
import { ChildFolders } from '../../supervisor/command/child-folders';
import { ProcessLog, type Relaunch, type Runner } from '../../supervisor/command/process-log';
import type { RunSettings } from '../../supervisor/command/run-folder';
import type { JournalEntry } from '../../supervisor/journal';
import { noteExitCode, toSessionResult } from './session-result';
import { SourceMaps } from './source-maps';
import { Tests } from './tests';
import { findTools } from './tool-addons';

/** What a process knows as it starts. */
export interface Started {
  folder: string;
  settings: RunSettings;
  script: string;
  relaunch: Relaunch;
}

/** What a test runner's host adds to a session. */
export interface RunnerHost extends Runner {
  /** For a runner that has several projects. */
  project?: string;
  untimed?: RunnerHooks['untimed'];
  /** Takes a call of `allowLeaks` at a file's top level, which may be inside a suite that is being declared. */
  allowLeaksInSuite?(): void;
}

interface Open {
  path: string;
  session: FileSession;
  tests: Tests;
  openedAt: number;
  /** The script has opened it, and so it lasts as long as the process. */
  isScript: boolean;
  host?: RunnerHost;
  growth?: GrowthWatch;
}

/** How a process has ended. One that a signal ends has no code. */
export interface ProcessEnding {
  failed: boolean;
  isSettled: boolean;
  exitCode?: number;
}

const MODULE_JOB = 'node:internal/modules/esm/module_job';

/** One checked process of a command, with the session that is open in it. */
export class ScriptProcess {
  readonly checked: CheckedProcess;
  readonly sourceMaps = new SourceMaps();
  readonly #log: ProcessLog;
  readonly #journal: (entry: JournalEntry) => void;
  #open: Open | undefined;
  #hasEnded = false;
  #hasNotedAddons = false;

  constructor(readonly started: Started) {
    const { folder, settings, script } = started;
    const { rootDir, options } = settings.project;
    const log = (this.#log = new ProcessLog(folder, script));
    this.#journal = log.openJournal();
    this.checked = new CheckedProcess(
      { guardPages: options.guardPages, crashFile: log.openCrashFile() },
      { ...findTools(script, rootDir), onAddon: (path, loadedBy) => log.write({ type: 'addon', path, loadedBy }) },
      {
        journal: this.#journal,
        sendRepeated: (repeated) => log.write({ type: 'repeated', repeated }),
        keepMisuse: (kept) => log.write({ type: 'misuse', kept }),
        sendSeen: (seen) => log.write({ type: 'seen', seen }),
        children: new ChildFolders(folder, settings),
      },
    );
    // Nobody else would end a silent run whose supervisor is killed.
    if (settings.rerun) this.checked.core.dieWithParent();
    installApi(
      globalThis,
      () => this.#open?.session.checks,
      () => this.#allowLeaks(),
    );
  }

  /** Those of the open session, if a test runner has it. */
  get tests(): Tests | undefined {
    return this.#open?.host && this.#open.tests;
  }

  get needsSettling(): boolean {
    return this.#open !== undefined && (this.checked.core.hasAddons() || this.#open.session.hasChildren);
  }

  /** Its top level lasts until the process ends. */
  openScript(path: string): void {
    if (this.tests) return;
    this.#finishNow({ failed: true, isSettled: false });
    const open = this.#openSession(path, true);
    open.session.enter(TOP_LEVEL);
    const { everyMs, project } = this.started.settings;
    if (everyMs === undefined) return;
    const { printGrowth } = module.require('./print-growth') as typeof import('./print-growth');
    printGrowth((open.growth = open.session.watchGrowth()), {
      everyMs,
      name: displayPath(path, project.rootDir),
      isDue: () => this.#open === open && !open.host && this.checked.core.hasAddons(),
      onError: (error) => this.#noteError(error),
    });
  }

  /** From now on each test gets its own verdict. `path` names the session, unless one is open. */
  takeOver(host: RunnerHost, path: string): Tests {
    const open = this.#open ?? this.#openSession(path, false, host.project);
    const { name, isOneFile, relaunch } = host;
    if (!open.host) this.#log.write({ type: 'runner', runner: { name, isOneFile, relaunch } });
    open.host = host;
    return open.tests;
  }

  /** The runner is done with what it has loaded. The session of a script goes on. */
  async finishTests(): Promise<void> {
    const open = this.#open;
    if (!open || open.isScript) return;
    this.#open = undefined;
    await open.session.finish().then(
      (result) => this.#report(open, result),
      (error) => this.#noteError(error),
    );
    this.checked.closeFile();
    this.#journal({ phase: 'idle' });
  }

  /** So that a process which is killed later is known to have had something to check. */
  noteAddons(): void {
    if (this.#hasNotedAddons || !this.checked.core.hasAddons()) return;
    this.#hasNotedAddons = true;
    this.#log.write({ type: 'hasAddon' });
  }

  noteWorkers(): void {
    this.#log.write({ type: 'hasWorkers' });
  }

  noteSignal(signal: string): void {
    this.#log.write({ type: 'signalled', signal });
  }

  async settle(): Promise<void> {
    await this.#open?.session.settle().catch((error) => this.#noteError(error));
  }

  end(ending: ProcessEnding): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    // The journal then names the test that has ended a further run.
    if (this.#open?.session.isFurther && this.#open.tests.isInTest) return;
    this.#finishNow(ending);
    this.#journal({ phase: 'exiting', forced: false, exitCode: ending.exitCode ?? 0 });
  }

  #openSession(path: string, isScript: boolean, name?: string): Open {
    const { project, rerun } = this.started.settings;
    const hooks: RunnerHooks = {
      untimed: (work) => open.host?.untimed?.(work) ?? work(),
      sourceMapOf: this.sourceMaps.of,
      wasLoading: (caller) => this.#wasLoading(caller),
      isProcess: () => open.host === undefined,
    };
    const plan = rerun?.path === path && rerun.project === name ? rerun.plan : FIRST_RUN;
    this.#log.write({ type: 'session', path, project: name });
    const session = this.checked.openFile({ path, project: { ...project, name } }, plan, hooks);
    const tests = new Tests(session, path, this.checked.testFiles);
    const open: Open = { path, session, tests, openedAt: now(), isScript };
    return (this.#open = open);
  }

  #allowLeaks(): void {
    const { session, host } = this.#open ?? {};
    if (host?.allowLeaksInSuite && session?.current?.kind === 'topLevel') host.allowLeaksInSuite();
    else session?.allowLeaks();
  }

  /** Node evaluates a whole graph of ES modules in one call, so only the stack tells which of them was running. */
  #wasLoading({ frames }: RawCaller): boolean {
    const script = frames[frames.findIndex(({ file }) => file === MODULE_JOB) - 1]?.file;
    return (
      script?.startsWith('file:') === true && !this.checked.isTestFile(toPath(script)) && !threadScripts.has(script)
    );
  }

  #finishNow(ending: ProcessEnding): void {
    const open = this.#open;
    this.#open = undefined;
    try {
      for (const notice of open?.growth?.summarize() ?? []) open?.session.addNotice(notice);
      open?.tests.noteCutShort();
      if (open) this.#report(open, open.session.finishNow(ending), ending.exitCode);
    } catch (error) {
      this.#noteError(error);
    }
  }

  #report(open: Open, checked: FileResult, exitCode = 0): void {
    const { rootDir } = this.started.settings.project;
    const { tests, host, openedAt } = open;
    checked.record.notices.push(...tests.listNotices(rootDir));
    if (!host && exitCode !== 0) noteExitCode(checked.record, exitCode);
    const result = { ...toSessionResult(checked, rootDir), testsNotRun: tests.notRun, tookMs: now() - openedAt };
    this.#log.write({ type: 'result', result });
  }

  /** Our own trouble fails the run, and never the user's code. */
  #noteError(error: unknown): void {
    this.#log.write({ type: 'failure', text: `jest-mpatrol could not judge a process: ${textOf(error)}` });
  }
}
