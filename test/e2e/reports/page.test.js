const fs = require('node:fs');
const path = require('node:path');
const { renderHtml } = require('../../../dist/reports/formats/html');
const {
  fileRecord,
  hostileReport,
  leak,
  misuse,
  report,
  ROOT,
  stack,
  testRecord,
} = require('../../unit/sample-records');
const { scratchFolder } = require('../../unit/scratch-folder');
const { openPage, pageTest } = require('./open-page');

const opened = [];
afterEach(() => expect(opened.splice(0).flatMap(({ problems }) => problems)).toEqual([]));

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

const names = (page) => page.locator('td.name').allTextContents();
const caption = (page, section) => page.locator(`#${section} .caption`).textContent();

pageTest('findings come first, with source, stacks and the damaged byte', async () => {
  const page = await open(sample);
  expect(await page.locator('h2').allTextContents()).toEqual(['Findings', 'Tests', 'Allocation sites', 'Live bytes']);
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
  await page.getByRole('button', { name: 'fills', exact: true }).press('Enter');
  expect(await caption(page, 'sites')).toBe('No bytes were lost.');
  await page.locator('#sites').getByRole('button', { name: 'Allocated' }).click();
  expect(await caption(page, 'sites')).toBe('all: 3,000 bytes, 100.0%');
});

pageTest('live bytes begin at the peak, and are stepped through by keyboard', async () => {
  const page = await open(sample);
  expect(await caption(page, 'live')).toBe('1,010 bytes after test/shop.test.js › reads keys');
  await page.locator('.timeline').press('ArrowRight');
  expect(await caption(page, 'live')).toBe('0 bytes after test/shop.test.js › adds');
});

pageTest("the page takes the system's theme, switches it, and fits a phone", async () => {
  const page = await open(sample, { colorScheme: 'dark', viewport: { width: 360, height: 700 } });
  const red = async () => Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor')));
  expect(await red()).toBeLessThan(50);
  await page.getByRole('button', { name: 'Dark' }).press('Space');
  expect(await red()).toBeGreaterThan(200);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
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
