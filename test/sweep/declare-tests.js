const { inTasks } = require('./bugs');
const workloads = require('./workloads');

const { level } = globalThis.mpatrol ?? {};
const TIMES = { once: 1, repeated: 10 };

function declare(name, task, form, body) {
  const bug = inTasks[name]?.[task];
  const isSure = bug && (bug.level ?? level) === level;
  if ((bug?.showsOnly ?? form) !== form) return;
  test(isSure ? `fails: ${task}, ${form} ${bug.claims}` : `passes: ${task}, ${form}`, () => {
    if (!isSure && bug?.comesAndGoes) allowLeaks('Only the deep level is sure to find this leak.');
    return body();
  });
}

/** Declares one package's tests: each task once, and then each repeated. The first test loads the package. */
exports.declareTests = (name) => {
  for (const [form, times] of Object.entries(TIMES)) {
    for (const [task, work] of Object.entries(workloads[name])) {
      declare(name, task, form, async () => {
        for (let i = 0; i < times; i++) await work(require(name));
      });
    }
  }
};
