// What the folders of src/ may know of Jest and of each other, and which packages a user's install needs.
const fs = require('node:fs');
const path = require('node:path');
const manifest = require('../../package.json');

const ROOT = path.join(__dirname, '../..');
const SPECIFIER = /(?:\bfrom |^import |\b(?:import|require|require\.resolve)\(|^declare module )['"]([^'"]+)['"]/gm;

const isJestPackage = (name) => /^(@jest\/|@types\/jest$|(babel-|ts-)?jest($|-)|expect$|pretty-format$)/.test(name);
const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];
// Messages quote our own name as an import.
const isPackage = (specifier) => !/^(\.|node:|jest-mpatrol\b)/.test(specifier);

/** Pairs of a file and something that it imports, types included. */
function importsIn(folder, isSource) {
  const files = fs.readdirSync(path.join(ROOT, folder), { recursive: true }).filter((file) => isSource.test(file));
  const codeOf = (file) => fs.readFileSync(path.join(ROOT, folder, file), 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, '');
  return files.flatMap((file) => [...codeOf(file).matchAll(SPECIFIER)].map(([, specifier]) => [file, specifier]));
}

const sources = importsIn('src', /\.ts$/);
const targetOf = (file, specifier) => path.join(path.dirname(file), specifier);
const filesThat = (imports) => [...new Set(sources.filter((each) => imports(...each)).map(([file]) => file))].sort();

test("outside its host, only the package's types and the doctor import Jest", () => {
  const importers = filesThat((_file, specifier) => isPackage(specifier) && isJestPackage(packageOf(specifier)));
  expect(importers).toContain('hosts/jest/circus-file.ts');
  expect(importers.filter((file) => !file.startsWith('hosts/jest/'))).toEqual([
    'doctor/check-jest.ts',
    'doctor/check-planted.ts',
    'index.ts',
  ]);
});

test('only the doctor and the preloaded entry reach into a host', () => {
  const importers = filesThat((file, to) => !file.startsWith('hosts/') && targetOf(file, to).startsWith('hosts/'));
  expect(importers).toEqual(['doctor/check-jest.ts', 'preload.ts']);
});

test('the matchers reach the session through its checks alone', () => {
  const targets = sources.filter(([file]) => file.startsWith('matchers/')).map((each) => targetOf(...each));
  expect(new Set(targets.filter((target) => target.startsWith('session/')))).toEqual(new Set(['session/checks']));
});

test("a file's state stays inside the session", () => {
  const isState = (target) => /^session\/(file-state|timeline|blame)$/.test(target);
  const importers = filesThat((file, specifier) => isState(targetOf(file, specifier)));
  expect(importers).toContain('session/file-session.ts');
  expect(importers.filter((file) => !file.startsWith('session/'))).toEqual([]);
});

test('the dependencies are the packages that the shipped code loads, and Jest is not among them', () => {
  // The report's page is a bundle, and the user's Jest is found from the user's project.
  const shipped = [...importsIn('dist', /^(?!reports\/page\/).*\.js$/), ...importsIn('native/gyp', /\.js$/)];
  const loaded = new Set(shipped.map(([, specifier]) => specifier).filter((specifier) => isPackage(specifier)));
  const needed = { ...manifest.dependencies, ...manifest.peerDependencies };
  expect([...new Set([...loaded].map(packageOf))].sort()).toEqual(Object.keys(needed).sort());
  expect(Object.keys(manifest.dependencies).filter(isJestPackage)).toEqual([]);
});

test('no dependency brings a package of Jest along', () => {
  const { packages } = require('../../package-lock.json');
  const installed = Object.keys(packages).filter((folder) => !packages[folder].dev && !packages[folder].peer);
  const names = installed.map((folder) => folder.split('node_modules/').at(-1));
  expect(names).toContain('node-gyp');
  expect(names.filter(isJestPackage)).toEqual([]);
});
