// Usage: record.js <built checkout of a release> <the release's folder>. Fills that folder's stored/.
const fs = require('node:fs');
const path = require('node:path');
const { captures, NAMES, Project, sorted } = require('./observe');

// Every path that gets stored begins with this.
const DIR = '/project';

const copy = (from, to) => fs.cpSync(from, to, { recursive: true, dereference: true });
const store = (name, text) => fs.writeFileSync(path.join(DIR, 'stored', name), text);
const asJson = (value) => `${JSON.stringify(value, undefined, 1)}\n`;

function install(checkout) {
  const modules = path.join(DIR, 'node_modules');
  for (const name of ['package.json', 'dist', 'preset', 'native', 'docs']) {
    copy(path.join(checkout, name), path.join(modules, 'jest-mpatrol', name));
  }
  for (const name of fs.readdirSync(path.join(checkout, 'node_modules'))) {
    fs.symlinkSync(path.join(checkout, 'node_modules', name), path.join(modules, name));
  }
  fs.writeFileSync(path.join(DIR, 'package.json'), '{ "private": true }\n');
}

/** The readers take lines from binaries that they can find, so the program and its own copy of libc go afterwards. */
function recordProgram(project) {
  const bin = path.join(DIR, 'bin');
  copy(project.program('cc', ['-print-file-name=libc.so.6']).trim(), path.join(bin, 'libc.so.6'));
  project.compile('src/program.c', 'bin/program', [`-Wl,-rpath,${bin}`]);
  project.program('bin/program', [], { env: { MPATROL_OPTIONS: project.uses.recording } });
  fs.rmSync(bin, { recursive: true });
}

/** A C program that holds the headers to this release's constants, signatures and layouts. */
function describeHeaders(project) {
  const text = project.preprocess('mpatrol.h');
  const code = text.replace(/^#.*/gm, '').replace(/\s+/g, ' ');
  // The members that count the others may rise.
  const constants = sorted(captures(text, /\b(MP_(?:OPT|FLG|LT|ET|AT)_(?!MAX\b)[A-Z]+)\b/g));
  const printAll = constants.map((name) => `printf("VALUE(${name}, %ld);\\n", (long)${name});`).join('');
  fs.writeFileSync(path.join(DIR, 'values.c'), `#include <mpatrol.h>\nint main(void) { ${printAll} }`);
  project.compile('values.c', 'values');

  const matches = (pattern) => [...code.matchAll(pattern)].map((match) => match.slice(1).map((part) => part.trim()));
  const structs = matches(/typedef struct (\w+) \{(.*?)\}/g);
  return `// Written by record.js. It compiles, and ends with 0, while the headers keep to this release.
#include <mpatrol.h>

#define VALUE(name, value) _Static_assert((long)(name) == value, #name)
#define TYPE(name, ...) _Static_assert(__builtin_types_compatible_p(__typeof__(name), __VA_ARGS__), #name)
// Clearing a field shows which bits it has.
#define FIELD(type, field) { \\
    type now; struct released##type then; \\
    _Static_assert(sizeof now == sizeof then, #type); \\
    memset(&now, -1, sizeof now); memset(&then, -1, sizeof then); \\
    now.field = 0; then.field = 0; \\
    if (memcmp(&now, &then, sizeof now) != 0) return fputs(#type "." #field " has moved", stderr), 1; \\
  }

${[
  project.program('./values', []),
  ...matches(/visibility\("default"\)\)\) ([^;(]*?)(\w+) ?(\([^;]*);/g).map(
    ([result, name, parameters]) => `TYPE(${name}, ${result} ${parameters});`,
  ),
  ...matches(/typedef (\w+) \(\*(\w+)\)([^;]*);/g).map(
    ([result, name, parameters]) => `TYPE(${name}, ${result} (*)${parameters});`,
  ),
  'TYPE(__mp_errno, __mp_errortype);\n',
  ...structs.map(([name, body]) => `struct released${name} { ${body} };`),
  '\nint main(void) {',
  ...structs.flatMap(([name, body]) =>
    captures(body, /(\w+)(?: : \d+)? ?[;,]/g).map((field) => `  FIELD(${name}, ${field})`),
  ),
].join('\n')}
  return 0;
}
`;
}

async function record(project) {
  const { runs, commands } = project.uses;
  const { offered } = await project.jest(runs['nothing excused']);
  store('report.json', project.read('mpatrol-report/report.json'));
  store('offered.supp', `${offered.join('\n')}\n`);
  store('baseline.json', await project.writeBaseline());
  recordProgram(project);
  store('headers.c', describeHeaders(project));

  const observed = { names: {}, verdicts: {}, printed: {}, sarif: project.renderReport().sarif };
  for (const [name, list] of Object.entries(NAMES)) observed.names[name] = sorted(list(project));
  for (const [name, run] of Object.entries(runs)) observed.verdicts[name] = (await project.jest(run)).verdicts;
  for (const [name, each] of Object.entries(commands)) observed.printed[name] = project.command(each).split('\n');
  store('observed.json', asJson(observed));
}

async function main(checkout, folder) {
  // This fails if the folder is there, so only one of our own making is removed.
  fs.mkdirSync(DIR);
  try {
    fs.cpSync(folder, DIR, { recursive: true, filter: (file) => path.basename(file) !== 'stored' });
    fs.mkdirSync(path.join(DIR, 'stored'));
    install(checkout);
    await record(new Project(DIR));
    copy(path.join(DIR, 'stored'), path.join(folder, 'stored'));
  } finally {
    fs.rmSync(DIR, { recursive: true });
  }
}

main(...process.argv.slice(2).map((name) => path.resolve(name)));
