const { openCursor, tableOf } = require('..');

test('a cursor knows its table', () => {
  expect(tableOf(openCursor({ name: 'orders' })).name).toBe('orders');
});

test('a table keeps its cursor', () => {
  const table = { name: 'orders' };
  table.cursor = openCursor(table);
  expect(tableOf(table.cursor).name).toBe('orders');
});
