const { describeGaps, planSweep } = require('../../../dist/verdicts/sweep-plan');

/** Sweeps a function that allocates at the sites that `sitesOfCall` gives, and stops at its first failure. */
function sweep(sitesOfCall, limits) {
  const full = { max: 1000, ...limits };
  const plan = planSweep(full);
  const failed = [];
  let next = plan.next();
  for (let call = 0; !next.done; call++) {
    const { nth } = next.value;
    const all = sitesOfCall(call);
    const site = all[nth - 1];
    const sites = site ? all.slice(0, nth) : all;
    if (site) failed.push(site);
    next = plan.next({ seen: sites.length, sites, skipped: 0, failed: site && { site } });
  }
  return { failed, gaps: describeGaps(next.value, full) };
}

test.each([
  ['every allocation', {}, [1, 2, 2, 2, 3], []],
  ['exactly max', { max: 5 }, [1, 2, 2, 2, 3], []],
  ['up to max', { max: 2 }, [1, 2], ['cut short']],
  ['the first of each site', { perSite: 1 }, [1, 2, 3], ['skipped 2 more']],
  ['only one', { only: 5 }, [3], ['skipped all others']],
  ['none', { only: 6 }, [], ['no allocation 6']],
])('a sweep fails %s', (_name, limits, failed, gaps) => {
  expect(sweep(() => [1, 2, 2, 2, 3], limits)).toEqual({
    failed,
    gaps: gaps.map((gap) => expect.stringContaining(gap)),
  });
});

test('a sweep goes back for the allocations that first use hid', () => {
  expect(sweep((call) => (call < 2 ? [8, 9, 1, 2, 3] : [1, 2, 3]))).toEqual({ failed: [8, 9, 3, 1, 2], gaps: [] });
});

test('a sweep ends even if each call allocates more', () => {
  expect(sweep((call) => Array(call + 1).fill(1), { max: 10 }).gaps).toEqual([expect.stringContaining('cut short')]);
});
