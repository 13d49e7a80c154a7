// Sets a process up that runs on the core: it is judged as a whole, until one of the test runners that we know shows itself.
import Module from 'node:module';
import path from 'node:path';
import { watchModuleLoads } from '../../session/process/module-loads';
import { watchNodeTest } from '../node-test/watch';
import { watchEndings } from './endings';
import { ScriptProcess, type Started } from './script-process';

/** Their own top level is no place. The first test file opens the session. */
const RUNNER_SCRIPT = /\/(?:mocha\/(?:bin|lib)|tape\/bin)\//;
const VITEST_WORKER = /\/(?:vitest\/dist\/workers\/forks|tinypool\/dist\/entry\/process)\.js$/;

type Attach = (script: ScriptProcess, module: NodeJS.Module) => void;

const mocha = (): typeof import('../mocha/attach') => module.require('../mocha/attach');
const tape = (): typeof import('../tape/attach') => module.require('../tape/attach');

/** By the path of a module that has just loaded. A package may have been installed under another name. */
const HOSTS: [RegExp, Attach][] = [
  [/mocha[^/]*\/lib\/mocha\.c?js$/, (...args) => mocha().attachToMocha(...args)],
  [/tape[^/]*\/lib\/results\.js$/, (...args) => tape().attachToTape(...args)],
  [/tape[^/]*\/bin\/import-or-require\.js$/, (...args) => tape().attachToTapeCommand(...args)],
];

function watchRunners(script: ScriptProcess): void {
  watchNodeTest(script);
  watchModuleLoads((module, file) => {
    const attach = HOSTS.find(([pattern]) => pattern.test(file))?.[1];
    return attach && (() => void (module.loaded && attach(script, module)));
  });
}

export function checkProcess(started: Started, findScript: () => string): void {
  const script = new ScriptProcess(started);
  const seesTests = !started.settings.isOfTest;
  watchEndings(script);
  if (seesTests) watchRunners(script);

  if (seesTests && VITEST_WORKER.test(started.script) && process.env.VITEST) {
    return (module.require('../vitest/worker') as typeof import('../vitest/worker')).attachToVitest(script);
  }
  if (seesTests && RUNNER_SCRIPT.test(started.script)) return;
  if (path.basename(started.script) === '[eval]') return script.openScript(started.script);
  // Other modules may be preloaded first. And one such as ts-node calls this again, for the script that it was given.
  const { runMain } = Module;
  Module.runMain = function (...args) {
    script.openScript(findScript());
    return runMain.apply(this, args);
  };
}
