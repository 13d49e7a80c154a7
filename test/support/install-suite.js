const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { installCheckout } = require('./create-project');

/**
 * Readies a folder that has its own package.json and lockfile: installs its packages, unless they are installed for
 * this lockfile and this Node, and then this checkout. Only the packages named in its `compile` run install scripts.
 *
 * @param {string} dir
 */
function installSuite(dir) {
  const modules = path.join(dir, 'node_modules');
  const stamp = path.join(modules, '.installed');
  const lock = fs.readFileSync(path.join(dir, 'package-lock.json'));
  const wanted = createHash('sha256').update(process.versions.modules).update(lock).digest('hex');

  if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== wanted) {
    const npm = (...args) => execFileSync('npm', [...args, '--loglevel=error'], { cwd: dir, stdio: 'inherit' });
    const { compile = [] } = require(path.join(dir, 'package.json'));
    // This follows the lockfile, as `npm ci` does, but accepts one that leaves out other platforms' binaries.
    fs.rmSync(modules, { recursive: true, force: true });
    npm('install', '--no-save', '--ignore-scripts', '--no-audit', '--no-fund');
    if (compile.length > 0) npm('rebuild', ...compile);
    fs.writeFileSync(stamp, wanted);
  }
  installCheckout(modules);
}

module.exports = { installSuite };
