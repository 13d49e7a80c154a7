// Derives the JSON Schema of report.json from the types of the records. Run it after changing one of them.
const fs = require('node:fs');
const path = require('node:path');
const { createGenerator } = require('ts-json-schema-generator');

const root = path.join(__dirname, '..');

function deriveSchema() {
  // A reader of this version must accept the fields that a later release adds.
  const settings = { path: path.join(root, 'src/reports/report.ts'), additionalProperties: true, skipTypeCheck: true };
  return createGenerator({ ...settings, topRef: false }).createSchema('Report');
}

if (require.main === module) {
  fs.writeFileSync(path.join(root, 'docs/report.schema.json'), `${JSON.stringify(deriveSchema(), null, 2)}\n`);
}

module.exports = { deriveSchema };
