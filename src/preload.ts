// `jest-mpatrol run` has Node load this first, in each process and thread of the command.
import { isMainThread } from 'node:worker_threads';

const folder = process.env.MPATROL_RUN;

if (!isMainThread) module.require('./session/process/thread-preload');
else if (folder) {
  (module.require('./session/process/unmocked') as typeof import('./session/process/unmocked')).shieldFromMocks();
  (module.require('./hosts/script/start') as typeof import('./hosts/script/start')).start(folder);
}
