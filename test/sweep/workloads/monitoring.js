const assert = require('node:assert');
const { setTimeout } = require('node:timers/promises');

const RULES = {
  version: '2.1',
  rules: [
    {
      id: 'word',
      name: 'A forbidden word',
      tags: { type: 'word', category: 'test' },
      conditions: [{ operator: 'match_regex', parameters: { inputs: [{ address: 'query' }], regex: 'forbid+en' } }],
    },
  ],
};

function inspect({ DDWAF }, query) {
  const firewall = new DDWAF(RULES, 'rules');
  const context = firewall.createContext();
  const { status } = context.run({ query }, 10_000_000);
  context.dispose();
  firewall.dispose();
  return status;
}

function withTaintedText(tracker, work) {
  const id = tracker.createTransaction('1');
  work(id, tracker.newTaintedString(id, 'text from a request', 'name', 'query'));
  tracker.removeTransaction(id);
}

module.exports = {
  '@datadog/native-appsec': {
    'matches a rule': (appsec) => assert.equal(inspect(appsec, 'a forbidden word'), 'match'),
    'passes a nested value': (appsec) => assert.equal(inspect(appsec, { list: ['a', 1, { b: true }] }), undefined),
    'rejects bad rules': ({ DDWAF }) => assert.throws(() => new DDWAF({}, 'rules')),
  },
  '@datadog/native-iast-taint-tracking': {
    'taints a string': (tracker) => withTaintedText(tracker, (id, text) => assert(tracker.isTainted(id, text))),
    'follows a concatenation': (tracker) =>
      withTaintedText(tracker, (id, text) => {
        assert.equal(tracker.getRanges(id, tracker.concat(id, `a${text}`, 'a', text))[0].start, 1);
      }),
  },
  '@datadog/native-metrics': {
    'reads the heap': (metrics) => {
      metrics.start();
      assert(metrics.stats().heap.spaces.length > 0);
      metrics.stop();
    },
    'watches the event loop': async (metrics) => {
      metrics.start();
      await setTimeout(5);
      assert(metrics.stats().eventLoop.count >= 0);
      metrics.stop();
    },
  },
  '@datadog/pprof': {
    'profiles time': async ({ time }) => assert((await time.profile({ durationMillis: 10 })).sampleType.length > 0),
    'profiles the heap': ({ heap }) => {
      heap.start(512 * 1024, 16);
      assert(heap.profile().sampleType.length > 0);
      heap.stop();
    },
  },
  '@newrelic/native-metrics': {
    'watches the event loop': async (getEmitter) => {
      const emitter = getEmitter();
      emitter.bind();
      await setTimeout(5);
      assert(emitter.getLoopMetrics().usage.count >= 0);
      emitter.unbind();
    },
    'reads collections': (getEmitter) => {
      assert.equal(typeof getEmitter().getGCMetrics(), 'object');
      getEmitter().unbind();
    },
  },
  '@sentry-internal/node-cpu-profiler': {
    profiles: async ({ CpuProfilerBindings: profiler }) => {
      profiler.startProfiling('sweep');
      await setTimeout(5);
      assert(Array.isArray(profiler.stopProfiling('sweep', 0).samples));
    },
    'stops an unknown profile': ({ CpuProfilerBindings: profiler }) => assert(!profiler.stopProfiling('none', 0)),
  },
};
