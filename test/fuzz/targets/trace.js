const { formatTrace } = require('../../../dist/tools/format-trace');
const { readTrace } = require('../../../dist/tools/read-trace');
const { checkTool } = require('../check-tool');
const { record } = require('../seeds/recordings');

exports.seeds = (folder) => [record(folder, 'TRACE', 'mpatrol.trace')];

exports.check = (file) => checkTool(file, () => formatTrace(readTrace(file), true));
