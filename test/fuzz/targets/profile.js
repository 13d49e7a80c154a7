const { formatProfile } = require('../../../dist/tools/format-profile');
const { readProfile } = require('../../../dist/tools/read-profile');
const { sumProfile } = require('../../../dist/tools/sum-profile');
const { checkTool } = require('../check-tool');
const { record } = require('../seeds/recordings');

exports.seeds = (folder) => [record(folder, 'PROF', 'mpatrol.out')];

exports.check = (file) =>
  checkTool(file, () => formatProfile(sumProfile(readProfile(file), { addresses: true, stackDepth: 0 }), 'bytes'));
