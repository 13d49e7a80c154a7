// Time as it was when the process started. Outside a sandbox, a test's fake timers replace even those of Node's modules.
import timers from 'node:timers';
import timersPromises from 'node:timers/promises';

export const { setImmediate, setInterval } = timers;
export const { setImmediate: nextTurn, setTimeout: pause } = timersPromises;
export const { now } = Date;
