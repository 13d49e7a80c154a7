const { execFileSync } = require('node:child_process');
const { findCore } = require('../../dist/core/locate-core');

// The core serves malloc before any constructor has run, so one that runs later would wipe live state.
test('no global of the core is initialized at run time', () => {
  const symbols = execFileSync('nm', [findCore()], { encoding: 'utf8' });
  expect(symbols).toContain(' malloc\n');
  expect(symbols.match(/_GLOBAL__sub_I\S*/g)).toBeNull();
});
