const { slug } = require('..');

let lastOrder = 1000;

test('names the home page', () => {
  expect(slug('Home Page')).toBe('home-page');
});

test('names the page of a new order', () => {
  const order = ++lastOrder;
  expect(slug(`Order ${order}`)).toBe(`order-${order}`);
});
