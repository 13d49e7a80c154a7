// One real run, from the addon to the page.
const path = require('node:path');
const { createProject, markedLine, runJest } = require('../../support');
const { drawn, openPage, pageTest } = require('./open-page');

const LONG_TITLE =
  'remembers each order, whoever has placed it and however long ago, until the process has no memory left';

let project;
let run;
beforeAll(async () => {
  project = createProject(path.join(__dirname, 'fixtures/shop'), {
    addons: ['faults.cc', path.join(__dirname, 'fixtures/messages/stripped.cc')],
    config: { globals: { mpatrol: { level: 'deep', repeat: 2, reports: ['html'] } } },
  });
  run = await runJest(project);
});

const opened = [];
afterAll(() => expect(opened.flatMap(({ problems }) => problems)).toEqual([]));

async function open(options) {
  opened.push(await openPage(path.join(run.dir, 'mpatrol-report/index.html'), options));
  return opened.at(-1).page;
}

const rowOf = (page, title) => page.locator('tbody tr', { has: page.getByRole('link', { name: title, exact: true }) });
const caption = (page, section) => page.locator(`#${section} .caption`).textContent();
const chosen = (page) => page.locator('#test b').allTextContents();
const lineOf = (name) => markedLine(project.sources, name);

/** Whether nothing hides it: no edge of the window or of a column, and not the bar. */
const isInView = (locator) =>
  locator.evaluate((element) => {
    const { left, top, height } = element.getBoundingClientRect();
    return element.contains(element.ownerDocument.elementFromPoint(left + 8, top + Math.min(8, height / 2)));
  });

describe('what the page says', () => {
  let page;
  const start = async () => (page ??= await open());
  afterAll(() => page?.close());
  const findingOf = async (title) => {
    await rowOf(await start(), title)
      .locator('.badge')
      .first()
      .click();
    return page.locator('.bug:has(> summary:focus)');
  };
  const sourcesOf = async (finding) => {
    const titles = await finding.locator('.panel:has(.source) h4').allInnerTexts();
    return titles.map((title) => title.replace(/\n(.*\/)?/, ' at '));
  };
  const figuresOf = async (title) => {
    const row = rowOf(await start(), title);
    await row.locator('.name').click();
    return [await row.locator('.figure').allTextContents(), await page.locator('#test .note').allTextContents()];
  };

  pageTest('a use after free has the lines of its read, its allocation and its release', async () => {
    const finding = await findingOf('reads a closed cart');
    expect(await finding.locator('.headline b').textContent()).toBe(
      'use after free: read in a freed block of 32 bytes from calloc, at offset 8',
    );
    expect(await sourcesOf(finding)).toEqual([
      `Read at ${lineOf('read')}`,
      `Allocated at ${lineOf('made')}`,
      `Freed at ${lineOf('freed')}`,
    ]);
    expect(await finding.locator('.guilty').first().textContent()).toContain('cart[2]');
  });

  pageTest('what follows from a bug is part of it, with a suppression for each', async () => {
    const title = 'closes a cart that it has used too late';
    const finding = await findingOf(title);
    expect(await rowOf(page, title).locator('.badge').allTextContents()).toEqual(['FRDOPN']);
    expect(await finding.locator('.effect h4').textContent()).toMatch(/^Then \[PRVFRD\]/);
    expect(await finding.locator('.effect .guilty').textContent()).toContain('@again');
    const offered = [...run.test(title).message.matchAll(/mpatrol\.supp: +(.*)/g)].map(([, line]) => line);
    expect(offered).toHaveLength(2);
    expect(await finding.locator('.body p code').allTextContents()).toEqual(offered);
  });

  pageTest('a leak has the share of each caller and of each test', async () => {
    const finding = await findingOf('loses receipts');
    expect(await finding.locator('.headline b').textContent()).toBe('3083 bytes lost in 3 blocks, from malloc');
    expect(await finding.locator('.stack li').allTextContents()).toContain(
      `72 bytes in 1 block called from ${lineOf('small')}`,
    );
    expect(await finding.locator('.found-in li').allTextContents()).toEqual([
      'cart.test.js › loses receipts: 3072 bytes lost in 2 blocks, from malloc',
      'cart.test.js › loses one more receipt: 11 bytes lost in 1 block, from malloc',
    ]);
  });

  pageTest('a holder is a chain from its root down', async () => {
    const finding = await findingOf('keeps a session');
    const links = await finding.locator('.chain li').allTextContents();
    expect(links.map((link) => link.replace(/ \(.*shop\.cc:\d+\)/, ''))).toEqual([
      'the global listener',
      'a strong reference made in subscribe',
      'an object',
      'a Session wrapper as inner',
      'this memory',
    ]);
  });

  pageTest("a finding with no native line shows the test's", async () => {
    const leak = await findingOf('the till › prints');
    expect(await sourcesOf(leak)).toEqual(['Allocated at till.js:3', 'Test at till.test.js:5']);
    expect(await leak.locator('.stack li').allTextContents()).toContain('by a call to print');
    const crash = await findingOf('the till › crashes');
    expect(await crash.locator('.guilty').last().textContent()).toContain("test('crashes'");
  });

  pageTest("the counts are those of the terminal's summary", async () => {
    await start();
    const [, outcome, faults] = /^(Native memory: (\d+) faults, failing 11 of 12 tests)$/m.exec(run.output);
    expect(await page.locator('h1').textContent()).toBe(outcome);
    expect(await page.locator('.bug.fault').count()).toBe(Number(faults));
    expect(await page.locator('td .status.fault').count()).toBe(11);
    expect(await page.locator('#tests [role=status]').textContent()).toBe('12 tests and 1 hook or top level');
    expect(await page.locator('tbody tr').count()).toBe(13);
  });

  pageTest('figures are rounded, and have a note only where they seem to disagree', async () => {
    expect(await figuresOf('adds')).toEqual([['1', '1.4 MiB', '1.4 MiB', '0 B', '0 B'], []]);
    expect(await figuresOf('loses receipts')).toEqual([['2', '3 KiB', '3 KiB', '0 B', '3 KiB'], []]);
    expect(await figuresOf(LONG_TITLE)).toEqual([
      ['1', '321 B', '321 B', '321 B*', '0 B'],
      [
        "* The growth of 6420 bytes was measured over 20 further runs. The test's figures are those of its first run alone.",
      ],
    ]);
    expect(await figuresOf('remembers each visit')).toEqual([
      ['40', '3.9 KiB', '3.9 KiB', '3.9 KiB*', '0 B'],
      [expect.stringContaining('2000 bytes was measured over 20 runs of a check')],
    ]);
    expect(await figuresOf('loses references')).toEqual([
      ['0', '0 B', '0 B', '0 B', '200 B*'],
      ['* Lost has 200 bytes that Bytes lacks: Node allocated them, for 5 handles.'],
    ]);
    expect(await figuresOf('loses a receipt in a check')).toEqual([
      ['3', '150 B', '150 B', '0 B', '150 B*'],
      [expect.stringMatching(/Lost is 150 bytes, and the findings have 50\..*warm-up/)],
    ]);
    expect((await figuresOf('the till › crashes'))[1]).toEqual(['* The process that crashed has left no figures.']);
  });
});

describe.each([390, 1280, 1920])('at %i px', (width) => {
  let page;
  const start = async () => (page ??= await open({ viewport: { width, height: 900 }, hasTouch: true }));
  afterAll(() => page?.close());

  pageTest('a search, a test and a finding each have an address, for reload and Back', async () => {
    await start();
    const names = () => page.locator('td .name').allTextContents();
    const finding = page.locator('.bug', { hasText: '5 N-API handles lost' });
    const expectTest = async () => {
      expect(await chosen(page)).toEqual(['cart.test.js › loses references']);
      expect(await page.locator('.choices [aria-pressed=true]').textContent()).toBe('Lost');
      expect(await caption(page, 'sites')).toMatch(/: 200 bytes, 100.0%$/);
      expect(await isInView(page.locator('#test .card'))).toBe(true);
    };

    await page.getByRole('searchbox').pressSequentially('refer');
    await page.reload();
    expect(await names()).toEqual(['loses references']);
    await page.locator('td .name').click();
    await expectTest();
    await page.locator('#test li a').click();
    await page.reload();
    expect(await finding.getAttribute('open')).toBe('');
    expect(await isInView(finding.locator('> summary'))).toBe(true);

    await page.goBack();
    expect(await finding.getAttribute('open')).toBeNull();
    await expectTest();
    await page.reload();
    await expectTest();
    await page.goBack();
    expect(await chosen(page)).toEqual([]);
    expect(await page.getByRole('searchbox').inputValue()).toBe('refer');
    await page.goBack();
    expect(await names()).toHaveLength(13);
  });

  pageTest(
    'Back returns to the row that was left, also below an open finding, and a graph has an address',
    async () => {
      await start();
      const [base] = page.url().split('#');
      await page.goto(`${base}#bytes=retained`);
      await page.reload();
      expect(await isInView(page.locator('#sites .flame'))).toBe(true);
      await page.locator('.bug > summary').nth(1).click();
      const row = page.locator('td .name').last();
      await row.scrollIntoViewIfNeeded();
      const { y } = await row.boundingBox();
      await row.click();
      await page.goBack();
      expect((await row.boundingBox()).y).toBe(y);
      await page.goto(base);
    },
  );

  pageTest("a click or a tap on a rise chooses its test, and the test's whole name shows", async () => {
    await drawn(await start());
    const chart = page.locator('.timeline');
    // The file of 10 tests and a hook is one shape, and the 8th of those keeps 321 bytes.
    const areas = await Promise.all((await page.locator('.area').all()).map((area) => area.boundingBox()));
    const cart = areas.reduce((a, b) => (b.width > a.width ? b : a));
    const { x } = await chart.boundingBox();
    const above = (step) => ({ position: { x: cart.x - x + ((step + 0.5) * cart.width) / 11, y: 50 } });

    await chart.click(above(3));
    expect(await chosen(page)).toEqual(['cart.test.js › loses receipts']);
    expect(await caption(page, 'live')).toMatch(/^Rose by 3,072 bytes to /);
    await chart.tap(above(7));
    expect(await chosen(page)).toEqual([`cart.test.js › ${LONG_TITLE}`]);
    expect(await caption(page, 'live')).toMatch(/^Rose by 321 bytes to .* no memory left$/);

    const isCut = (all) => all.map((each) => each.scrollWidth > each.clientWidth);
    expect(await page.locator('html, .caption, .chosen, .scrolls').evaluateAll(isCut)).toEqual(Array(5).fill(false));
  });
});
