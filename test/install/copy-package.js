const fs = require('node:fs');
const path = require('node:path');
const { placeCore } = require('../../dist/install/compile-core');
const { builtCore, PACKAGE_ROOT, shippedCore, SOURCES } = require('../../dist/install/layout');
const manifest = require('../../package.json');

function link(name, modules) {
  fs.mkdirSync(path.dirname(path.join(modules, name)), { recursive: true });
  fs.symlinkSync(path.join(PACKAGE_ROOT, 'node_modules', name), path.join(modules, name));
}

/**
 * Installs Jest and the published files into a project, without a registry. As under pnpm, the package can reach
 * only the dependencies that it declares. Returns its folder, and the place of its core.
 */
function copyPackage(project) {
  const modules = path.join(project, 'node_modules');
  const root = path.join(modules, manifest.name);
  const filter = (file) => file !== path.join(SOURCES, 'build');
  for (const entry of ['package.json', ...manifest.files.filter((name) => !/^(!|cores$)/.test(name))]) {
    fs.cpSync(path.join(PACKAGE_ROOT, entry), path.join(root, entry), { recursive: true, filter });
  }
  for (const name of [...Object.keys(manifest.dependencies), 'jest']) link(name, modules);
  const core = path.join(root, path.relative(PACKAGE_ROOT, shippedCore(process.arch)));
  placeCore(builtCore(SOURCES), core);
  return { root, core, cli: [process.execPath, path.join(root, manifest.bin['jest-mpatrol'])] };
}

module.exports = { copyPackage };
