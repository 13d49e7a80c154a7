import path from 'node:path';

export const THREAD_PRELOAD_FILE = path.join(__dirname, 'thread-preload.js');

/** A worker starts with this flag, and Node passes it on to its threads. */
export const THREAD_PRELOAD = `--require=${THREAD_PRELOAD_FILE}`;

/** As a part of NODE_OPTIONS. */
export const requireOption = (file: string): string => `--require="${file.replace(/["\\]/g, '\\$&')}"`;
