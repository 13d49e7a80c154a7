const fs = require('node:fs');
const path = require('node:path');
const { buildNative, createProject, runJest } = require('../../support');

const fixture = (name) => path.join(__dirname, 'fixtures', name);

/** A project with one addon for each of `builds`, which gives its flags, and a test for each of its methods. */
function projectOf(source, builds) {
  const project = createProject(undefined, { addons: [] });
  for (const [name, flags] of Object.entries(builds)) {
    fs.copyFileSync(buildNative(fixture(source), { flags }), path.join(project.dir, `${name}.node`));
    fs.copyFileSync(fixture('each-method.js'), path.join(project.dir, `${name}.test.js`));
  }
  return project;
}

/** Adds `findings`, by build and then by method. */
async function runWith(project, options, env) {
  const globals = JSON.stringify({ mpatrol: { reports: ['json'], pinpoint: false, ...options } });
  const run = await runJest(project, { args: ['--maxWorkers=1', `--globals=${globals}`], env });
  const { files } = JSON.parse(fs.readFileSync(path.join(project.dir, 'mpatrol-report/report.json'), 'utf8'));
  const ofFile = ({ tests }) =>
    Object.fromEntries(
      tests.flatMap(({ place, findings }) => (findings.length > 0 ? [[place.titles[0], findings]] : [])),
    );
  const findings = Object.fromEntries(files.map((file) => [path.basename(file.path, '.test.js'), ofFile(file)]));
  return { ...run, findings };
}

module.exports = { fixture, projectOf, runWith };
