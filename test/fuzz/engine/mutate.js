const NUMBERS = [0, 1, -1, 0.5, 255, 256, 65535, 2 ** 31, 2 ** 32, 2 ** 53, 2 ** 64, -(2 ** 53), 1e300];
const TEXTS = [
  ...'\0\n\r\t "\'\\/:*^$#<>(){}[]%,=-é🦀\x1b\u2028\ufeff\ud800',
  '__proto__',
  '..',
  '::error::',
  '</script>',
];
const FILLS = [0, 1, 0x7f, 0x80, 0xff];

/** A run this long shows work that grows faster than its input. */
const LONG_RUN = 200_000;

const splice = (bytes, at, removed, added) =>
  Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);

function slotsIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...slotsIn(value[key])]);
}

/** Gives `mutate(bytes)`, which makes a changed copy. `corpus` may grow afterwards. */
function createMutator({ below, pick }, corpus, words) {
  const word = () => pick(below(2) ? TEXTS : words);
  const span = () => 1 + below(2 ** below(8));
  const pieceOf = (bytes, at = below(bytes.length)) => bytes.subarray(at, at + span());
  const repeated = (piece) => Buffer.alloc(piece.length && (below(15) ? span() * piece.length : LONG_RUN), piece);

  const edits = [
    (bytes, at) => splice(bytes, at, 1, [below(256)]),
    (bytes, at) => splice(bytes, at, 1, [bytes[at] + pick([-1, 1])]),
    (bytes, at, width = 2 ** below(4)) => splice(bytes, at, width, Buffer.alloc(width, pick(FILLS))),
    (bytes, at, piece = pieceOf(pick(corpus))) => splice(bytes, at, piece.length, piece),
    (bytes, at) => splice(bytes, at, below(20) ? span() : bytes.length, []),
    (bytes, at) => splice(bytes, at, below(2) * span(), word()),
    (bytes, at) => splice(bytes, at, 0, pieceOf(pick(corpus))),
    (bytes, at) => splice(bytes, at, 0, repeated(pieceOf(bytes, at))),
    (bytes, at) => {
      const rest = bytes
        .toString('latin1', at)
        .replace(/\d+/, pick(NUMBERS).toLocaleString('en', { useGrouping: false }));
      return splice(bytes, at, bytes.length, Buffer.from(rest, 'latin1'));
    },
  ];
  const editBytes = (bytes) => pick(edits)(bytes, below(bytes.length));

  // Nearly every change to its bytes would stop JSON at the syntax.
  function editJson(bytes) {
    const root = { value: JSON.parse(bytes) };
    const slots = slotsIn(root);
    const [holder, key] = pick(slots);
    const [otherHolder, otherKey] = pick(slots);
    const old = holder[key];
    const ofSameType = {
      string: () => (below(3) ? editBytes(Buffer.from(old)).toString() : word()),
      number: () => pick(NUMBERS),
      boolean: () => !old,
      object: () => (Array.isArray(old) ? [...old, ...old] : { ...old, [word()]: otherHolder[otherKey] }),
    };
    const any = [undefined, null, [], {}, '', word(), pick(NUMBERS), otherHolder[otherKey]];
    holder[key] = structuredClone(below(3) ? ofSameType[typeof old]() : pick(any));
    return Buffer.from(JSON.stringify(root.value) ?? '');
  }

  function edit(bytes) {
    try {
      return bytes[0] === '{'.charCodeAt(0) && below(10) ? editJson(bytes) : editBytes(bytes);
    } catch {
      return editBytes(bytes);
    }
  }

  return (bytes) => Array.from({ length: 1 + below(2 ** below(4)) }).reduce(edit, bytes);
}

module.exports = { createMutator };
