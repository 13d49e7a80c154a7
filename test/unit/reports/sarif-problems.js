const { Ajv2020 } = require('ajv/dist/2020');
const addFormats = require('ajv-formats');
const schema = require('../../../node_modules/@microsoft/sarif-multitool-ts/assets/sarif-2.1.0.schema.json');

const validate = addFormats(new Ajv2020({ strict: false, unicodeRegExp: false })).compile(schema);

/** What the SARIF 2.1.0 schema objects to, or `null`. */
function sarifProblems(log) {
  validate(log);
  return validate.errors;
}

module.exports = { sarifProblems };
