const { chooseStandIns } = require('../../dist/session/stacks');

// Innermost first. The first two differ only in the order of their recursion.
const STACKS = [
  [1, 2, 3, 4, 5, 6, 9],
  [1, 2, 3, 4, 6, 5, 9],
  [1, 2, 3, 4, 7, 9],
  [1, 8, 9],
  [2, 9],
];
const stackOf = (site) => STACKS[site].map((offset) => ({ module: 'addon.node', offset }));

test.each([
  [5, [0, 1, 2, 3, 4]],
  [4, [0, 0, 2, 3, 4]],
  [3, [0, 0, 0, 3, 4]],
  [1, [0, 0, 0, 0, 4]],
])('with room for %i sites, stacks are joined no further than needed, and never across lines', (most, expected) => {
  expect([...chooseStandIns([...STACKS.keys()], most, stackOf).values()]).toEqual(expected);
});
