const { inTasks } = require('./bugs');
const workloads = require('./workloads');

const { level } = globalThis.mpatrol ?? {};
const TIMES = { once: 1, repeated: 10 };

function declare(name, task, form, body) {
  const bug = inTasks[name]?.[task];
  const { claims, showsOnly = form } = bug && (bug.level ?? level) === level ? bug : {};
  if (showsOnly === form) test(claims ? `fails: ${task}, ${form} ${claims}` : `passes: ${task}, ${form}`, body);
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
