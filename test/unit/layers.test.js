// The tables in docs/architecture.md are the rule: a folder may use those below it, and those in its own row.
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '../..');
const MANUAL = fs.readFileSync(path.join(ROOT, 'docs/architecture.md'), 'utf8');

const TREES = [
  ['src', /\.ts$/, /(?:from |import\()'(\.[^']+)'/g, (file, name) => `${path.join(path.dirname(file), name)}.ts`],
  ['native', /^(?!build|gyp|include|planted).*\.(cc|h)$/, /^#include "([^"]+\/[^"]+)"/gm, (_file, name) => name],
];

/** The text of each file of a tree whose path matches, by that path. */
function readTree(tree, isSource) {
  const files = fs.readdirSync(path.join(ROOT, tree), { recursive: true }).filter((file) => isSource.test(file));
  return files.map((file) => [file, fs.readFileSync(path.join(ROOT, tree, file), 'utf8')]);
}

function depthsOf(tree) {
  const table = MANUAL.slice(MANUAL.indexOf(`| \`${tree}/\``)).split('\n\n')[0];
  const rows = table.split('\n').slice(2);
  return new Map(
    rows.flatMap((row, depth) =>
      row
        .split('|')[1]
        .match(/\w+/g)
        .map((folder) => [folder, depth]),
    ),
  );
}

function findCycle(imports) {
  const cleared = new Set();
  const visit = (file, trail) => {
    if (trail.includes(file)) return [...trail.slice(trail.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    const cycle = (imports.get(file) ?? []).map((next) => visit(next, [...trail, file])).find(Boolean);
    cleared.add(file);
    return cycle;
  };
  return [...imports.keys()].map((file) => visit(file, [])).find(Boolean);
}

describe.each(TREES)('%s', (tree, isSource, statement, resolve) => {
  const importsOf = (file, text) => [...text.matchAll(statement)].map(([, name]) => resolve(file, name));
  const imports = new Map(readTree(tree, isSource).map(([file, text]) => [file, importsOf(file, text)]));
  const files = [...imports.keys()];

  test('imports point down', () => {
    const depths = depthsOf(tree);
    // A port's interposers lie where the others do.
    const folderOf = (file) => file.replace(/^platform\/\w+\/(?=interpose\/)/, '').split('/')[0];
    // The package's entry points lie above every folder.
    const depthOf = (file) => (file.includes('/') ? depths.get(folderOf(file)) : -1);
    const edges = [...imports].flatMap(([file, targets]) => targets.map((target) => [file, target]));
    expect(edges.length).toBeGreaterThan(files.length);
    expect(edges.filter(([file, target]) => !(depthOf(file) <= depthOf(target)))).toEqual([]);
  });

  test('there is no cycle', () => {
    expect(findCycle(imports)).toBeUndefined();
  });
});

describe('only a port knows the system', () => {
  const STANDARD_HEADERS = `algorithm array atomic cctype cerrno climits clocale csetjmp cstdarg cstddef cstdint cstdio
    cstdlib cstring ctime initializer_list iterator limits new optional string_view tuple type_traits utility`;
  const isAllowed = new Set(STANDARD_HEADERS.split(/\s+/));
  // The names include those that libc declares in a standard header, or that a file could declare for itself.
  const SYSTEM_NAME =
    /"\/(?:proc|sys)\b|"platform\/\w+\/|\b(?:SYS_|__libc_|__chk_fail|_IO_[a-z]|pthread_|dl_iterate_phdr|dl(?:open|sym|addr|info)\b|syscall\b|secure_getenv|on_exit\b)/g;

  const EXCEPTIONS = {
    // Only as a word in messages.
    'heap/kinds.inc': ['pthread_'],
    // An alias must be in the file that defines its target. On another libc these exports are merely unused.
    'interpose/malloc.cc': ['__libc_'],
    // Node's header, and the compiler's: both are the same on every system.
    'node/napi.h': ['<node_api.h>'],
    'stacks/walk.h': ['<unwind.h>'],
  };

  function systemUsesIn(source) {
    const code = source.replace(/(^|\s)\/\/.*/g, '');
    const headers = [...code.matchAll(/^\s*#\s*include\s*<(.+)>/gm)].map(([, name]) => name);
    const foreign = headers.filter((name) => !isAllowed.has(name)).map((name) => `<${name}>`);
    return [...new Set([...foreign, ...(code.match(SYSTEM_NAME) ?? [])])];
  }

  test('nothing else includes its headers, reads /proc, or calls the kernel, the loader or what is internal to libc', () => {
    const uses = readTree('native', /^(?!(build|gyp|include|planted|platform\/\w+)\/).*\.(cc|h|inc)$/)
      .map(([file, text]) => [file, systemUsesIn(text)])
      .filter(([, found]) => found.length > 0);
    expect(Object.fromEntries(uses)).toEqual(EXCEPTIONS);
  });

  test.each([
    ['#include <sys/mman.h>', '<sys/mman.h>'],
    ['#include <csignal>', '<csignal>'],
    ['#include "platform/linux/proc_files.h"', '"platform/linux/'],
    ['fopen("/proc/self/maps", "r");', '"/proc'],
    ['extern "C" long syscall(long, ...);', 'syscall'],
    ['extern "C" void* __libc_stack_end;', '__libc_'],
    ['dlsym(nullptr, name);  // not pthread_self()', 'dlsym'],
  ])('it sees %s', (source, use) => {
    expect(systemUsesIn(source)).toEqual([use]);
  });
});

describe('there is one allocator', () => {
  const sources = readTree('native', /^(?!build).*\.(cc|h)$/);
  const foldersThatUse = (pattern) => {
    const users = sources.filter(([, text]) => pattern.test(text));
    return [...new Set(users.map(([file]) => file.split('/')[0]))].sort();
  };

  test('nothing else takes its steps, or puts a block in quarantine', () => {
    expect(foldersThatUse(/"allocator\/steps\.h"/)).toEqual(['allocator']);
    expect(foldersThatUse(/\b(quarantine|poison|recycle|vacate)\(/)).toEqual(['allocator', 'checks', 'heap']);
  });

  test('only the C interface reaches into the C library', () => {
    expect(foldersThatUse(/#include "library\//)).toEqual(['api', 'library']);
  });
});

test('each file that the page links to is there, and has the name in the link', () => {
  const links = [...MANUAL.matchAll(/\[(?:`(\w+)`|[^\]]+)\]\((\.\.\/[^)]+)\)/g)];
  const isBroken = ([, name = '', target]) => {
    const file = path.join(ROOT, 'docs', target);
    return !fs.existsSync(file) || !new RegExp(`\\b${name}\\b`).test(fs.readFileSync(file, 'utf8'));
  };
  expect(links.length).toBeGreaterThan(30);
  expect(links.filter(isBroken).map(([link]) => link)).toEqual([]);
});
