const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { buildNative, CHECKOUT, SHARED_ADDONS } = require('./build-native');

const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'mpatrol-test-')));
const removeScratch = () => process.env.KEEP_FIXTURES || fs.rmSync(scratch, { recursive: true, force: true });
if (typeof afterAll === 'function') afterAll(removeScratch);
else process.on('exit', removeScratch);

/** Puts this checkout into `modules` as npm would: its JavaScript is copied, so that Jest sees it in node_modules. */
function installCheckout(modules) {
  const target = path.join(modules, 'jest-mpatrol');
  fs.rmSync(target, { recursive: true, force: true });
  fs.mkdirSync(target, { recursive: true });
  const published = ['package.json', ...require('../../package.json').files];
  for (const entry of published.filter((name) => fs.existsSync(path.join(CHECKOUT, name)))) {
    const place = ['native', 'cores', 'docs'].includes(entry) ? fs.symlinkSync : copy;
    place(path.join(CHECKOUT, entry), path.join(target, entry));
  }
}

function copy(from, to) {
  fs.cpSync(from, to, { recursive: true });
}

function write(file, text) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, text);
}

// Every project lies below this folder, and so finds both the package and its development dependencies.
// FIXTURE_JEST names a folder with another Jest installed, whose packages it then finds first.
const projects = path.join(scratch, 'jest/projects');
fs.mkdirSync(path.dirname(projects));
if (process.env.FIXTURE_JEST) {
  fs.symlinkSync(path.join(process.env.FIXTURE_JEST, 'node_modules'), path.join(scratch, 'jest/node_modules'));
}
fs.symlinkSync(path.join(CHECKOUT, 'node_modules'), path.join(scratch, 'node_modules'));

/**
 * @typedef {object} ProjectOptions
 * @property {object} [config] Laid over `{ preset: 'jest-mpatrol', transform: {} }`, unless there is a jest.config.*.
 * @property {Record<string, string>} [files] More files, by relative path.
 * @property {string[]} [addons] Sources to build into the project, absolute or in test/fixtures/addons.
 */

/**
 * Copies a fixture project to a temporary folder, and builds each C or C++ file of its top folder beside it.
 * The folder goes when the test file ends, unless KEEP_FIXTURES is set.
 *
 * @param {string | undefined} fixture The project's folder; without one, `files` is the whole project.
 * @param {ProjectOptions} [options]
 * @returns {{ dir: string, sources: string[] }}
 */
function createProject(fixture, { config = {}, files = {}, addons = ['faults.cc'] } = {}) {
  if (!fs.existsSync(projects)) installCheckout(path.join(projects, 'node_modules'));
  const dir = fs.mkdtempSync(path.join(projects, `${path.basename(fixture ?? 'project')}-`));
  if (fixture) copy(fixture, dir);
  for (const [name, text] of Object.entries(files)) write(path.join(dir, name), text);

  const names = fs.readdirSync(dir);
  if (!names.includes('package.json')) write(path.join(dir, 'package.json'), '{ "private": true }\n');
  if (!names.some((name) => name.startsWith('jest.config.'))) {
    write(path.join(dir, 'jest.config.json'), JSON.stringify({ preset: 'jest-mpatrol', transform: {}, ...config }));
  }

  const located = names.map((name) => path.join(name in files || !fixture ? dir : fixture, name));
  const native = [
    ...addons.map((name) => path.resolve(SHARED_ADDONS, name)),
    ...located.filter((name) => /\.cc?$/.test(name)),
  ];
  for (const binary of native.map((source) => buildNative(source))) copy(binary, path.join(dir, path.basename(binary)));
  return { dir, sources: [...native, ...located.filter((name) => /\.[cm]?[jt]s$/.test(name))] };
}

module.exports = { createProject, installCheckout };
