// Usage: check-cores.js [arch...]. Checks that the cores in cores/ load on the oldest glibc that we support.
// Without arguments it checks those that are there; a named one must be there.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { shippedCore } = require('../dist/install/layout');
const { ARCHITECTURES, OLDEST_GLIBC_MINOR } = require('../dist/install/platform');

const MACHINES = { x64: 'X86-64', arm64: 'AArch64' };
const NEWEST_VERSIONS = { GLIBC: `2.${OLDEST_GLIBC_MINOR}`, GCC: '7.0.0' };
const SYSTEM_LIBRARY = /^(libc\.so\.6|libdl\.so\.2|libpthread\.so\.0|libgcc_s\.so\.1|ld-linux-[\w-]+\.so\.\d)$/;

// Where glibc kept these before 2.34. Its loader refuses a symbol that is asked of the wrong library.
const OLD_HOMES = [
  [/^pthread_(self|equal|attr_(init|destroy)|mutex_(init|destroy|lock|unlock))$/, undefined],
  [/^(pthread|sem)_/, 'libpthread.so.0'],
  [/^dl[a-z]/, 'libdl.so.2'],
];

function isTooNew(version) {
  const [, family, number] = /^([A-Z]+)_([\d.]+)$/.exec(version) ?? [];
  return !(family in NEWEST_VERSIONS) || number.localeCompare(NEWEST_VERSIONS[family], 'en', { numeric: true }) > 0;
}

/** The library that each version index asks for, from readelf's list of version needs. */
function versionNeeds(listing) {
  let library;
  return [...listing.matchAll(/File: (\S+)|Name: (\S+) +Flags: \S+ +Version: (\d+)/g)].flatMap(
    ([, file, name, index]) => {
      library = file ?? library;
      return file ? [] : [{ library, name, index }];
    },
  );
}

/** Lists what would keep `core` from loading on the oldest glibc. */
function portabilityProblems(core, arch) {
  const options = { encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' } };
  const listing = execFileSync(
    'readelf',
    ['--wide', '--file-header', '--dynamic', '--dyn-syms', '--version-info', core],
    options,
  );
  const needs = versionNeeds(listing);
  const problems = listing.includes(MACHINES[arch]) ? [] : [`it is not built for ${arch}`];
  for (const [, library] of listing.matchAll(/\(NEEDED\).*\[(.+)\]/g)) {
    if (!SYSTEM_LIBRARY.test(library)) problems.push(`it needs ${library}`);
  }
  const imports = [...listing.matchAll(/ UND (\w+)@\S+ \((\d+)\)/g)].map(([, name, index]) => ({ name, index }));
  for (const { library, name: version, index } of needs) {
    const names = imports.filter((symbol) => symbol.index === index).map(({ name }) => name);
    if (isTooNew(version)) problems.push(`it needs ${version}${names.length > 0 ? `, for ${names.join(', ')}` : ''}`);
    for (const name of names) {
      const home = OLD_HOMES.find(([pattern]) => pattern.test(name))?.[1] ?? library;
      if (home !== library)
        problems.push(`it asks ${library} for ${name}, not ${home}: add it to native/gyp/old-glibc`);
    }
  }
  return problems;
}

function checkCores(named) {
  const present = ARCHITECTURES.filter((arch) => fs.existsSync(shippedCore(arch)));
  for (const arch of named.length > 0 ? named : new Set([process.arch, ...present])) {
    const problems = present.includes(arch) ? portabilityProblems(shippedCore(arch), arch) : ['it has not been built'];
    if (problems.length > 0) process.exitCode = 1;
    const verdict =
      problems.length > 0
        ? ['is not fit to ship:', ...problems].join('\n  ')
        : `needs no more than glibc ${NEWEST_VERSIONS.GLIBC}.`;
    console.log(`The ${arch} core ${verdict}`);
  }
}

if (require.main === module) checkCores(process.argv.slice(2));

module.exports = { portabilityProblems };
