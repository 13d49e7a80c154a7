const { buildNative } = require('./build-native');
const { checkTitles, markedLine } = require('./check-titles');
const { createProject } = require('./create-project');
const { installSuite } = require('./install-suite');
const { runCommand } = require('./run-command');
const { runJest } = require('./run-jest');

/** Makes a project and runs Jest in it once. It takes the options of both `createProject` and `runJest`. */
const runFixture = (fixture, options) => runJest(createProject(fixture, options), options);

module.exports = { buildNative, checkTitles, createProject, installSuite, markedLine, runCommand, runFixture, runJest };
