const { formatUnfreed } = require('../../../dist/tools/format-unfreed');
const { readLog } = require('../../../dist/tools/read-log');
const { checkTool } = require('../check-tool');
const { record } = require('../seeds/recordings');

exports.seeds = (folder) => ['LOGALL', 'SHOWUNFREED'].map((keyword) => record(folder, keyword, 'mpatrol.log'));

exports.check = (file) =>
  checkTool(file, () => formatUnfreed(file, readLog(file), { ignoreList: false, maxStack: Infinity }));
