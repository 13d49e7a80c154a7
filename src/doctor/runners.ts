// The test runners that the doctor can name, and the signs of each.

export interface Runner {
  name: string;
  /** What `jest-mpatrol run` gives a verdict to. It is `nothing` where the tests do not run in Node. */
  verdicts: 'test' | 'process' | 'nothing';
  /** The commands that start it. */
  programs: string[];
  package?: string;
  /** What a test file imports, where Node can run such a file by itself. */
  module?: string;
  /** Its key in package.json, and the names of its config files. */
  key?: string;
  config?: RegExp;
  /** Runs a project's tests once, where no script does. */
  command?: string[];
}

/** It needs the preset, and `jest-mpatrol run` leaves it alone. */
export const JEST = {
  name: 'Jest',
  verdicts: 'nothing',
  programs: ['jest'],
  package: 'jest',
  key: 'jest',
  config: /^jest\.config\./,
} satisfies Runner;

export const NODE_TEST: Runner = { name: 'node:test', verdicts: 'test', programs: ['borp'], module: 'node:test' };

/** A file that Node runs, and that shows no sign of a runner. */
export const PLAIN_SCRIPT: Runner = { name: 'a plain script', verdicts: 'process', programs: [] };

/** Its package and its command have one name. */
function packaged(name: string, verdicts: Runner['verdicts'], id: string, more?: Partial<Runner>): Runner {
  return { name, verdicts, programs: [id], package: id, command: [id], ...more };
}

export const MOCHA = packaged('Mocha', 'test', 'mocha', {
  programs: ['mocha', '_mocha', 'ts-mocha'],
  module: 'mocha',
  key: 'mocha',
  config: /^\.mocharc\./,
});
export const VITEST = packaged('Vitest', 'test', 'vitest', {
  config: /^vitest\.(?:config|workspace)\./,
  command: ['vitest', 'run'],
});
export const TAPE = packaged('tape', 'test', 'tape', { module: 'tape', command: ['tape', 'test/**/*.js'] });

export const RUNNERS: Runner[] = [
  JEST,
  MOCHA,
  NODE_TEST,
  VITEST,
  TAPE,
  packaged('AVA', 'process', 'ava', { key: 'ava', config: /^ava\.config\./ }),
  packaged('uvu', 'process', 'uvu', { module: 'uvu' }),
  packaged('tap', 'process', 'tap', { module: 'tap', key: 'tap', config: /^\.taprc$/ }),
  packaged('Jasmine', 'process', 'jasmine', { module: 'jasmine' }),
  packaged('QUnit', 'process', 'qunit'),
  packaged('lab', 'process', 'lab', { package: '@hapi/lab' }),
  packaged('brittle', 'process', 'brittle', { module: 'brittle', command: undefined }),
  { name: 'Bun', verdicts: 'nothing', programs: ['bun'] },
  { name: 'Deno', verdicts: 'nothing', programs: ['deno'] },
  { name: 'Electron', verdicts: 'nothing', programs: ['electron', 'electron-mocha'] },
  { name: 'Karma', verdicts: 'nothing', programs: ['karma'] },
];
