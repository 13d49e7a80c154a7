module.exports = require('../dist/config').withMpatrol({});
