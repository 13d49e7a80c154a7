const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { installCheckout } = require('./create-project');

const NODE_PREFIX = path.resolve(process.execPath, '../..');

/** Addons are built by and for the running Node. One that shares its libuv has those headers beside its own. */
const BUILD_VARIABLES = {
  PATH: `${path.dirname(process.execPath)}:${process.env.PATH}`,
  ...(fs.existsSync(path.join(NODE_PREFIX, 'include/node')) && { npm_config_nodedir: NODE_PREFIX }),
  ...(NODE_PREFIX !== '/usr' && { CPATH: path.join(NODE_PREFIX, 'include') }),
};

/**
 * Readies a folder that has its own package.json and lockfile: installs its packages, unless they are installed for
 * this lockfile and this Node, and then this checkout. Only the packages named in its `compile` run install scripts.
 *
 * @param {string} dir
 * @param {(modules: string) => void} [adapt] Changes the packages before they are compiled.
 */
function installSuite(dir, adapt) {
  const modules = path.join(dir, 'node_modules');
  const stamp = path.join(modules, '.installed');
  const lock = fs.readFileSync(path.join(dir, 'package-lock.json'));
  const wanted = createHash('sha256').update(process.versions.modules).update(lock).digest('hex');

  if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== wanted) {
    const npm = (...args) =>
      execFileSync('npm', [...args, '--loglevel=error'], {
        cwd: dir,
        stdio: 'inherit',
        env: { ...process.env, ...BUILD_VARIABLES },
      });
    const { compile = [] } = require(path.join(dir, 'package.json'));
    // This follows the lockfile, as `npm ci` does, but accepts one that leaves out other platforms' binaries.
    fs.rmSync(modules, { recursive: true, force: true });
    npm('install', '--no-save', '--ignore-scripts', '--no-audit', '--no-fund');
    adapt?.(modules);
    if (compile.length > 0) npm('rebuild', ...compile);
    fs.writeFileSync(stamp, wanted);
  }
  installCheckout(modules);
}

module.exports = { installSuite };
