const path = require('node:path');
const { checkTitles, installSuite, runFixture } = require('../../support');

const FIXTURES = path.join(__dirname, 'fixtures');

// The original ffi-napi has binaries for Node 20 and does not compile on later ones.
const PACKAGES = ['koffi-2', 'koffi-3', 'ffi-rs', 'ffi-napi-fork', ...(process.version < 'v21' ? ['ffi-napi'] : [])];

beforeAll(() => installSuite(FIXTURES), 900_000);

test.each(PACKAGES)('calls through %s get the verdicts that their titles state', async (name) => {
  const config = { modulePaths: [path.join(FIXTURES, 'node_modules')] };
  const run = await runFixture(path.join(FIXTURES, 'project'), { config, addons: [], args: [`/${name}.test.js`] });
  expect(checkTitles(run).join('\n\n')).toBe('');
  expect(run.files).toHaveLength(1);
});
