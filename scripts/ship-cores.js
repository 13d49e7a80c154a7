// Usage: ship-cores.js host|cross. Puts this machine's core into cores/, or the other architecture's.
// Whatever cannot be shipped is left out with a notice, since the package then builds it at first run.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { compileCore, isInstalled, placeCore } = require('../dist/install/compile-core');
const { builtCore, shippedCore, SOURCES } = require('../dist/install/layout');
const { ARCHITECTURES, describeUnsupported, unsupportedPlatform } = require('../dist/install/platform');
const { portabilityProblems } = require('./check-cores');

const CROSS_COMPILERS = { x64: 'x86_64-linux-gnu-g++', arm64: 'aarch64-linux-gnu-g++' };

function leaveOut(arch, reason) {
  fs.rmSync(path.dirname(shippedCore(arch)), { recursive: true, force: true });
  console.error(`The package gets no ${arch} core: ${reason}.`);
}

function keepIfPortable(arch) {
  const problems = portabilityProblems(shippedCore(arch), arch);
  if (problems.length > 0) leaveOut(arch, problems.join('; '));
}

function shipHost() {
  // `npm pack` prints the tarball's name, which scripts read, on standard output.
  execFileSync(process.execPath, [path.join(SOURCES, 'gyp/build.js')], { stdio: ['ignore', 'ignore', 'inherit'] });
  placeCore(builtCore(SOURCES), shippedCore(process.arch));
  keepIfPortable(process.arch);
}

async function shipCross() {
  const arch = ARCHITECTURES.find((other) => other !== process.arch);
  const compiler = CROSS_COMPILERS[arch];
  if (!isInstalled(compiler)) return leaveOut(arch, `${compiler} is not installed`);
  await compileCore(shippedCore(arch), { arch, compiler });
  keepIfPortable(arch);
}

async function main(which) {
  const platform = unsupportedPlatform();
  if (platform !== undefined) console.error(`No core is built: ${describeUnsupported(platform)}.`);
  else await { host: shipHost, cross: shipCross }[which]();
}

main(process.argv[2]).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
