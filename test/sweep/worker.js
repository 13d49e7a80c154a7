const { workerData } = require('node:worker_threads');
const workloads = require('./workloads');

workloads[workerData.name][workerData.task](require(workerData.name));
