const bugs = require('./bugs');
const workloads = require('./workloads');

describe.each(Object.entries(workloads))('%s', (name, work) => {
  const title = (text) => (name in bugs ? `fails: ${text} ${bugs[name]}` : `passes: ${text}`);

  test(title('first use, loaded inside the test'), async () => void (await work(require(name))));

  test(title('later use'), async () => {
    for (let i = 0; i < 20; i++) await work(require(name));
  });
});
