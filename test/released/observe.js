// Looks at the jest-mpatrol that a project has installed, as its user would. record.js stores what this shows of a
// release, and the test compares that with what it shows of this checkout.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const path = require('node:path');
const ts = require('typescript');
const { buildNative } = require('../support/build-native');
const { runJest } = require('../support/run-jest');

const sorted = (names) => [...new Set(names)].sort();
const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

/** Every path to a value, with `[]` for any index. */
function fieldsOf(value, prefix = '') {
  if (typeof value !== 'object' || value === null) return [prefix];
  return Object.entries(value).flatMap(([key, inner]) =>
    fieldsOf(inner, Array.isArray(value) ? `${prefix}[]` : `${prefix}.${key}`),
  );
}

/** A copy of a release's folder, with some jest-mpatrol installed. */
class Project {
  constructor(dir) {
    this.dir = dir;
    this.require = createRequire(path.join(dir, 'uses.js'));
    this.uses = this.require('./uses.js');
    this.manifest = this.require('jest-mpatrol/package.json');
    this.root = path.dirname(this.require.resolve('jest-mpatrol/package.json'));
    [this.includeDir, this.libDir] = ['include-dir', 'lib-dir'].map((name) =>
      fs.realpathSync(this.command({ line: `jest-mpatrol ${name}` }).trim()),
    );
    fs.copyFileSync(buildNative(path.join(dir, 'src/addon.cc')), path.join(dir, 'addon.node'));
  }

  read(file) {
    return fs.readFileSync(path.join(this.dir, file), 'utf8');
  }

  program(file, args, options) {
    return execFileSync(file, args, { cwd: this.dir, encoding: 'utf8', stdio: 'pipe', ...options });
  }

  compile(source, program, flags = []) {
    const library = [`-I${this.includeDir}`, `-L${this.libDir}`, `-Wl,-rpath,${this.libDir}`, '-lmpatrol'];
    this.program('cc', ['-g', '-fno-builtin', '-w', source, '-o', program, ...library, ...flags]);
  }

  /** All that one of the package's commands prints. It must succeed. */
  command({ line, env }) {
    const [name, ...args] = line.split(/\s+/);
    const options = { cwd: this.dir, encoding: 'utf8', env: { PATH: process.env.PATH, ...env } };
    const script = path.join(this.root, this.manifest.bin[name]);
    const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...args], options);
    if (status !== 0) throw new Error(`${name} ended with ${status}: ${stderr}`);
    return stdout + stderr;
  }

  /** Runs Jest. `verdicts` has a line for the exit status, for each test and for each finding. */
  async jest({ args, env }) {
    const file = 'mpatrol-report/report.json';
    fs.rmSync(path.join(this.dir, file), { force: true });
    const { status, tests, output } = await runJest(this, { args: ['-i', ...args], env });
    if (!fs.existsSync(path.join(this.dir, file))) throw new Error(`Jest wrote no report:\n${output}`);
    const report = JSON.parse(this.read(file));
    const findings = report.files
      .flatMap((each) => each.tests)
      .flatMap(({ place, findings }) =>
        findings.map(({ kind, code = kind, fingerprint, verdict, suppression }) => {
          const excuse = verdict === 'suppressed' ? ` by ${suppression}` : '';
          return `${place.kind} ${place.titles.join(' ')}: ${code} ${fingerprint} ${verdict}${excuse}`;
        }),
      );
    const results = tests.map((test) => `${test.fullName}: ${test.status}`);
    const offered = sorted(captures(output, /(?:^|\s)((?:leak|[A-Z]{6}):\S.*)$/gm));
    return { report, offered, verdicts: sorted([`exit status ${status}`, ...results, ...findings]) };
  }

  /** Writes a baseline afresh, and returns its text. */
  async writeBaseline() {
    const args = [...this.uses.preset({ baseline: 'stored/fresh.json' }), 'bugs'];
    await this.jest({ args, env: { MPATROL_UPDATE: '1' } });
    const text = this.read('stored/fresh.json');
    fs.rmSync(path.join(this.dir, 'stored/fresh.json'));
    return text;
  }

  /** Renders the stored report in every format. Returns its JSON, and a line for each result of its SARIF. */
  renderReport() {
    this.command({
      line: 'jest-mpatrol report stored/report.json -f json,html,pprof --format sarif,github -o rendered',
    });
    const sarif = JSON.parse(this.read('rendered/report.sarif')).runs[0].results.map((result) => {
      const { artifactLocation, region } = result.locations[0].physicalLocation;
      const fingerprint = result.partialFingerprints['mpatrol/v1'];
      return `${result.ruleId} ${result.level} ${fingerprint} ${artifactLocation.uri}:${region?.startLine}`;
    });
    return { json: JSON.parse(this.read('rendered/report.json')), sarif: sarif.sort() };
  }

  /** What the preprocessor makes of a header's own text, with its `#define` lines left in. */
  preprocess(header, flags = []) {
    const text = this.program('cc', ['-E', '-dD', '-xc', ...flags, `-I${this.includeDir}`, '-'], {
      input: `#include <${header}>\n`,
      maxBuffer: Infinity,
    });
    const pieces = text.split(/^# \d+ "/m).filter((piece) => piece.startsWith(this.includeDir));
    return pieces.map((piece) => piece.slice(piece.indexOf('\n'))).join('');
  }
}

/** Guards and `__MP_` names are the headers' own affair. */
const macros =
  (header, ...flags) =>
  (project) =>
    captures(project.preprocess(header, flags), /^#define (?!__MP_|\w+_H\b)(\w+)/gm);

const entries = ({ manifest }) => Object.keys(manifest.exports).map((entry) => path.join(manifest.name, entry));

/** In a process of its own, since an entry is not meant for a test's sandbox. */
function exportedValues(project) {
  const script = `for (const entry of process.argv.slice(1)) {
    const value = require(entry);
    console.log(entry, typeof value);
    if (!entry.endsWith('.json')) for (const name in value) console.log(entry, name, typeof value[name]);
  }`;
  const env = { MPATROL: 'off' };
  return project
    .program(process.execPath, ['-e', script, ...entries(project)], { env })
    .trim()
    .split('\n');
}

/** Each exported name of the typings, and each member of those that are interfaces. */
function exportedTypes({ manifest, root }) {
  const typed = Object.entries(manifest.exports).filter(([, target]) => target.types);
  const files = typed.map(([, { types }]) => path.join(root, types));
  const program = ts.createProgram(files, { noLib: true, types: [] });
  const checker = program.getTypeChecker();
  return typed.flatMap(([entry], index) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(files[index]))).flatMap((symbol) => {
      const members = checker.getDeclaredTypeOfSymbol(symbol).getProperties();
      const names = [symbol.name, ...members.map(({ name }) => `${symbol.name}.${name}`)];
      return names.filter((name) => name !== 'prototype').map((name) => `${entry} ${name}`);
    }),
  );
}

function commandsAndFlags(project) {
  const help = (name) => project.command({ line: `${name} --help` });
  const subcommands = captures(help('jest-mpatrol'), /^ {2}([a-z][\w-]*) /gm).map((name) => `jest-mpatrol ${name}`);
  // The two that print a folder take no flag.
  const withFlags = [...Object.keys(project.manifest.bin), ...subcommands.filter((name) => !name.endsWith('-dir'))];
  const flagsOf = (name) => captures(help(name), /^ +((?:-\w, )?--[\w-]+)/gm).flatMap((both) => both.split(', '));
  return [...subcommands, ...withFlags.flatMap((name) => [name, ...flagsOf(name).map((flag) => `${name} ${flag}`)])];
}

/** Lists to which a later release may only add. */
const NAMES = {
  // The linker makes the two that bound each section.
  'C symbols': (project) =>
    captures(project.program('nm', ['-D', '--defined-only', `${project.libDir}/libmpatrol.so`]), / (\S+)$/gm).filter(
      (name) => !/^(__start_|__stop_|_end$|_edata$|__bss_start$)/.test(name),
    ),
  'macros of mpatrol.h': macros('mpatrol.h'),
  'macros of mpatrol.h with NDEBUG': macros('mpatrol.h', '-DNDEBUG'),
  'macros of mpatrol.h in C++': macros('mpatrol.h', '-xc++', '-DMP_NEWDELETE'),
  'macros of mpalloc.h': macros('mpalloc.h'),
  'macros of mpatrol/dbmalloc.h': (project) =>
    macros('mpatrol/dbmalloc.h')(project).filter((name) => !/^(__mp|mpatrol|MP)_/.test(name)),
  keywords: (project) =>
    captures(project.command({ line: 'mpatrol -d /bin/true', env: { MPATROL_OPTIONS: 'HELP' } }), /^ {2}([A-Z]+)\b/gm),
  'entry points and their values': exportedValues,
  'exported types': exportedTypes,
  'commands and flags': commandsAndFlags,
};

module.exports = { captures, fieldsOf, NAMES, Project, sorted };
