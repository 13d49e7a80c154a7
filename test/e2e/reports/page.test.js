const fs = require('node:fs');
const path = require('node:path');
const { collectBugs } = require('../../../dist/reports/bugs');
const { renderHtml } = require('../../../dist/reports/formats/html');
const { readReport } = require('../../../dist/reports/read-report');
const {
  fileRecord,
  frame,
  HOSTILE,
  hostileReport,
  leak,
  misuse,
  report,
  ROOT,
  stack,
  testRecord,
} = require('../../unit/sample-records');
const { scratchFolder } = require('../../unit/scratch-folder');
const { drawn, openPage, pageTest } = require('./open-page');

const opened = [];
afterEach(async () => {
  const pages = opened.splice(0);
  await Promise.all(pages.map(({ page }) => page.close()));
  expect(pages.flatMap(({ problems }) => problems)).toEqual([]);
});

async function open(run, options) {
  const file = path.join(scratchFolder(), 'index.html');
  fs.writeFileSync(file, renderHtml(run));
  opened.push(await openPage(file, options));
  return opened.at(-1).page;
}

const overflow = misuse({ dump: { start: -4, hex: `aaaaaaaa${'41'.repeat(16)}21aaaaaa`, damaged: [16] } });
const sample = report(
  [
    fileRecord([testRecord('reads keys', { bytes: 1010, findings: [leak()] }), testRecord('adds')]),
    fileRecord([testRecord('fills', { bytes: 3000, findings: [overflow] })], {
      path: `${ROOT}/test/cart.test.js`,
      stacks: [stack('make')],
    }),
  ],
  { excerpts: [{ file: `${ROOT}/src/shop.cc`, line: 20, firstLine: 19, lines: ['{', 'block[size] = 33;', '}'] }] },
);

const names = (page) => page.locator('td .name').allTextContents();
const caption = (page, section) => page.locator(`#${section} .caption`).textContent();

pageTest('findings come first, with source, stacks and the damaged byte', async () => {
  const page = await open(sample);
  expect(await page.locator('h2').allTextContents()).toEqual(['Findings', 'Tests', 'Live bytes', 'Allocation sites']);
  const first = page.locator('.bug[open]');
  expect(await first.locator('.guilty').innerText()).toContain('block[size] = 33;');
  expect(await first.innerText()).toMatch(/Written.*in fill \(src\/shop.cc:20\).*Allocated.*in make/s);
  expect(await first.locator('mark').allTextContents()).toEqual(['21']);
  expect(await first.locator('mark').getAttribute('title')).toBe('offset 16');
  expect(await first.locator('.digits .inside').count()).toBe(16);
});

pageTest('a write that a guard page stopped is marked where it aimed', async () => {
  const findings = [misuse({ dump: { start: 0, hex: '41'.repeat(16), damaged: [] } })];
  const page = await open(report([fileRecord([testRecord('fills', { findings })])]));
  expect(await page.locator('mark[title="offset 16"]').allTextContents()).toEqual(['??']);
});

pageTest('the table is searched and sorted from the keyboard', async () => {
  const page = await open(sample);
  expect(await names(page)).toEqual(['fills', 'reads keys', 'adds']);
  await page.getByRole('searchbox').pressSequentially('SHOP');
  expect(await names(page)).toEqual(['reads keys', 'adds']);
  for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  expect(await page.locator('th[aria-sort=ascending]').textContent()).toBe('Test');
  expect(await names(page)).toEqual(['adds', 'reads keys']);
});

pageTest('the flame graph shows each measure, for the run and for one test, and is walked by keyboard', async () => {
  const page = await open(sample);
  expect(await caption(page, 'sites')).toBe('all: 4,010 bytes, 100.0%');
  await page.locator('.flame').focus();
  for (const key of ['ArrowDown', 'ArrowDown', 'ArrowDown', 'ArrowRight', 'Enter']) await page.keyboard.press(key);
  expect(await caption(page, 'sites')).toBe('copyKeys (src/shop.cc): 1,010 bytes, 25.2%');
  expect(await page.locator('.flame g[name=make]').count()).toBe(0);
  await page.keyboard.press('Escape');
  expect(await page.locator('.flame g[name=make]').count()).toBe(1);

  await page.locator('#sites').getByRole('button', { name: 'Lost' }).click();
  expect(await caption(page, 'sites')).toBe('all: 1,010 bytes, 100.0%');
  await page.getByRole('link', { name: 'fills', exact: true }).press('Enter');
  expect(await caption(page, 'sites')).toBe('all: 3,000 bytes, 100.0%');
  await page.locator('#sites').getByRole('button', { name: 'Lost' }).click();
  expect(await caption(page, 'sites')).toBe('No bytes were lost.');
});

describe('a graph with a tower that needs a scrollbar, a flat frame, and one too narrow to draw', () => {
  const tower = { frames: Array.from({ length: 60 }, (_, n) => frame(`storey${n}`, `${ROOT}/src/shop.cc`, n)) };
  const none = { blocks: 0, bytes: 0 };
  const site = (bytes, index) => ({ stack: index, allocated: { blocks: 1, bytes }, retained: none, lost: none });
  const tests = [testRecord('builds', { bytes: 9001, sites: [5000, 4000, 1].map(site) })];
  const run = report([fileRecord(tests, { stacks: [tower, stack('flat'), stack('narrow')] })]);

  pageTest.each([390, 1280, 1920])('keeps its zoom, and its keys on drawn frames, at %i px', async (width) => {
    const page = await open(run, { viewport: { width, height: 900 } });
    const pointedAfter = async (...keys) => {
      for (const key of keys) await page.locator('.flame').press(key);
      return page.locator('.flame [data-current]').evaluateAll((all) => all.map((each) => each.getAttribute('name')));
    };
    expect(await pointedAfter('ArrowDown', 'ArrowDown', 'ArrowRight', 'ArrowDown', 'ArrowRight')).toEqual(['flat']);

    await page.locator('.flame g[name=flat]').click();
    await drawn(page);
    expect(await page.locator('.flame g').count()).toBe(4);
    expect(await pointedAfter('ArrowUp', 'ArrowLeft')).toEqual(['getMany']);

    await page.setViewportSize({ width: Math.round(0.9 * width), height: 900 });
    await page.getByRole('searchbox').fill('builds');
    await drawn(page);
    expect(await page.locator('.flame g').count()).toBe(4);
    expect(await pointedAfter()).toEqual(['getMany']);
  });
});

pageTest('live bytes begin at the steepest rise, and are stepped through and chosen by keyboard', async () => {
  const tests = [testRecord('waits', { liveBytes: 90 }), testRecord('keeps', { liveBytes: 1100 }), testRecord('frees')];
  const page = await open(report([fileRecord(tests)]));
  expect(await caption(page, 'live')).toBe('Rose by 1,010 bytes to 1,100 bytes in test/shop.test.js › keeps');
  for (const key of ['ArrowRight', 'Enter']) await page.locator('.timeline').press(key);
  expect(await caption(page, 'live')).toBe('Fell by 1,100 bytes to 0 bytes in test/shop.test.js › frees');
  expect(await page.locator('#test b').textContent()).toBe('test/shop.test.js › frees');
});

pageTest('tests with one title, or half a character in it, each have an address', async () => {
  const tests = [1, 2].map((bytes) => testRecord('a&b=c #1 100% \ud83e', { bytes }));
  const page = await open(report([fileRecord(tests)]));
  for (const [index, shown] of ['all: 2 bytes, 100.0%', 'all: 1 byte, 100.0%'].entries()) {
    await page.locator('td .name').nth(index).click();
    await page.reload();
    expect(await caption(page, 'sites')).toBe(shown);
  }
});

pageTest('an address that names nothing in the report says so, as text', async () => {
  const page = await open(sample, { hash: `#${new URLSearchParams({ test: HOSTILE })}` });
  expect(await page.getByRole('alert').textContent()).toContain(`This report has no test “${HOSTILE}”.`);
  expect(await page.locator('img').count()).toBe(0);
  await page.evaluate(`location.hash = 'finding=%E0%A4%A&bytes=constructor&section=data&what'`);
  await page
    .getByText(/no finding “.+” and no graph of “constructor” bytes and no section “data” and no “what”/)
    .waitFor();
  await page.getByRole('link', { name: 'Show the whole report' }).click();
  expect(await page.getByRole('alert').count()).toBe(0);
  expect(await names(page)).toHaveLength(3);
});

pageTest('an address opens a finding that is folded away, on a later page', async () => {
  const findings = Array.from({ length: 60 }, (_, n) =>
    leak({ fingerprint: `f${n}`, bytes: 99 - n, verdict: 'known' }),
  );
  const page = await open(report([fileRecord([testRecord('leaks', { findings })])]), { hash: '#finding=lost-f59' });
  expect(await page.locator('.others[open] .bug[open] > summary:focus').textContent()).toContain('40 bytes lost');
  await page.locator('.others .bugs + .more').click();
  expect(new Set(await page.locator('.headline b').allTextContents()).size).toBe(60);
});

pageTest('a report that the last release stored opens whole', async () => {
  const stored = readReport(path.join(__dirname, '../../released/fixtures/840d324/stored/report.json'));
  const page = await open(stored);
  expect(await page.locator('.bug').count()).toBe(collectBugs(stored).length);
  expect(await caption(page, 'live')).toMatch(/^Rose by [\d,]+ bytes/);
});

pageTest('a holder that was stored without a chain is one link', async () => {
  const findings = [leak({ kind: 'retained', holder: { description: 'the global cache', through: 2 } })];
  const page = await open(report([fileRecord([testRecord('keeps', { findings })])]));
  expect(await page.locator('.chain li').allTextContents()).toEqual([
    'the global cache',
    'this memory, through 2 blocks',
  ]);
});

pageTest("the page takes the system's theme, switches it, and fits a phone", async () => {
  const page = await open(sample, { colorScheme: 'dark', viewport: { width: 360, height: 700 } });
  const red = async () => Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor')));
  expect(await red()).toBeLessThan(50);
  await page.getByRole('button', { name: 'Dark' }).press('Space');
  expect(await red()).toBeGreaterThan(200);
  expect(await page.evaluate('document.documentElement.scrollWidth - document.documentElement.clientWidth')).toBe(0);
});

pageTest('hostile text stays text', async () => {
  const page = await open(hostileReport());
  await page.locator('.flame g').last().hover();
  expect((await names(page))[0]).toMatch(/^<\/script><img src=x onerror=.* é 日本語 🦀$/);
  expect(await page.locator('.guilty').textContent()).toContain('</script>');
  expect(await page.locator('img').count()).toBe(0);
  expect(await page.evaluate('window.hacked')).toBeUndefined();
});

pageTest('every test that met a bug can be reached from it', async () => {
  const tests = Array.from({ length: 12 }, (_, n) => testRecord(`case ${n}`, { findings: [leak()] }));
  const page = await open(report([fileRecord(tests)]));
  await page.locator('.found-in .more').click();
  expect(await page.locator('.found-in li').count()).toBe(12);
});

pageTest('a run that was not checked says so', async () => {
  const page = await open(report([], { uncheckedFiles: [`${ROOT}/a.test.js`] }));
  expect(await page.locator('main').innerText()).toMatch(
    /^Native memory: not checked.*a\.test\.js.*Nothing was checked/s,
  );
});

pageTest('10000 tests are drawn a page at a time, and all can be found', async () => {
  const tests = Array.from({ length: 10_000 }, (_, n) =>
    testRecord(`case ${n}.`, { bytes: n + 1, findings: [leak({ fingerprint: `f${n}` })] }),
  );
  const page = await open(report([fileRecord(tests)]));
  expect(await page.locator('*').count()).toBeLessThan(5000);
  await page.locator('#tests .more').click();
  expect(await names(page)).toHaveLength(50);
  await page.getByRole('searchbox').fill('case 1234.');
  expect(await names(page)).toEqual(['case 1234.']);
});
