// Runs the programs as tests under the preset.
const fs = require('node:fs');
const path = require('node:path');
const { createProject } = require('../support/create-project');
const { runJest } = require('../support/run-jest');
const { FIXTURES } = require('./programs');

// A fault that decides a result shows in the test's outcome, so the test must have one. Either answer is legal.
const EXPECTATIONS = { decideByUnwritten: `.toBe(faulty ? '"on"' : '"off"')` };

function testFile({ file, name }, faulty) {
  return `const { call } = require('./call');
const addon = require('./${file}.node');
const faulty = ${faulty};
test('${name}', async () => {
  const result = await call(addon, '${name}', faulty);
  ${name in EXPECTATIONS ? `expect(result)${EXPECTATIONS[name]};` : ''}
});
`;
}

function markOf(program, findings, message) {
  const named = findings.filter(({ code, kind }) => program.signs.ours.test(code ?? kind));
  if (named.length > 0) return named.some(({ verdict }) => verdict === 'fails') ? 'reports' : 'warns';
  if (!findings.some(({ kind }) => kind === 'crash')) return 'misses';
  return program.signs.crash?.test(message) ? 'reports' : 'crashes';
}

/** Each program and each twin has a file of its own, so that none uses up another's samples. */
async function underPreset(programs, level) {
  const fileOf = ({ name }, faulty) => `${name}.${faulty ? 'fault' : 'twin'}.test.js`;
  const files = { 'call.js': fs.readFileSync(path.join(FIXTURES, 'call.js'), 'utf8') };
  for (const program of programs) {
    for (const faulty of [true, false]) files[fileOf(program, faulty)] = testFile(program, faulty);
  }
  const project = createProject(undefined, {
    files,
    addons: [...new Set(programs.map(({ source }) => source))],
    config: { globals: { mpatrol: { level, reports: ['json'] } } },
  });
  const run = await runJest(project, { args: ['--no-cache'] });
  const report = JSON.parse(fs.readFileSync(path.join(project.dir, 'mpatrol-report/report.json'), 'utf8'));
  const findingsOf = (name) => {
    const record = report.files.find((file) => path.basename(file.path) === name);
    if (!record) throw new Error(`${name} has no record. Jest printed:\n${run.output}`);
    return record.tests.flatMap(({ findings }) => findings);
  };
  return programs.map((program) => {
    const [fault, twin] = [true, false].map((faulty) => fileOf(program, faulty));
    return {
      mark: markOf(program, findingsOf(fault), run.file(fault).message),
      falseAlarm: run.file(twin).status !== 'passed' || findingsOf(twin).some(({ kind }) => kind === 'misuse'),
      output: run.file(fault).message + run.file(twin).message,
    };
  });
}

module.exports = { underPreset };
