// Writes profiles and traces as docs/commands.md describes them.

function number(value) {
  return value < 0x80 ? [value] : [(value % 0x80) + 0x80, ...number(Math.floor(value / 0x80))];
}

/** A string is a text, and an array is a list. */
function field(value) {
  if (typeof value === 'number') return number(value);
  if (typeof value === 'string') return [...number(Buffer.byteLength(value)), ...Buffer.from(value)];
  return [...number(value.length), ...value.flat().flatMap(field)];
}

function encode(magic, records, version = 1) {
  const body = [...records, ['E']].flatMap(([tag, ...fields]) => [tag.charCodeAt(0), ...fields.flatMap(field)]);
  return Buffer.concat([Buffer.from(magic), Buffer.from([version]), Buffer.from(body)]);
}

module.exports = {
  encodeProfile: (records, version) => encode('MPATPROF', records, version),
  encodeTrace: (records, version) => encode('MPATTRAC', records, version),
};
