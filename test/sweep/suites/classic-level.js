// classic-level ships no tests, but nearly all of them are abstract-level's suite, which takes a database to try.
const fs = require('node:fs');
const suite = require('abstract-level/test');
const { ClassicLevel } = require('.');

suite({ test: require('tape'), factory: (options) => new ClassicLevel(fs.mkdtempSync('db-'), options) });
