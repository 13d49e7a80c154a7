// Adopts the preset without fixing the old bugs first. `MPATROL_UPDATE=1` records them, and only new ones fail.
module.exports = {
  preset: 'jest-mpatrol',
  // The lookup reads a freed block and so returns wrong text, which no baseline can excuse.
  testMatch: ['**/url.test.js'],
  globals: { mpatrol: { baseline: '<rootDir>/build/mpatrol-baseline.json' } },
};
