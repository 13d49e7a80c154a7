const { smallBinaries } = require('../seeds/binaries');
const keywords = require('../targets/keywords');

const PT_GNU_EH_FRAME = 0x6474e550;

/** One for each map of opcodes and each vector prefix, and then those whose widths are exceptions. */
const INSTRUCTIONS = [
  '488b44c8f0 660f6f07 660f380007 660f3a0f07 c5fe6f07 c4e27d0007 62f1fe486f4701',
  '660f38f638 660f2a21 66ff37 660f38f807 f20f2b31 0f3a0f3a0f 0f6000 c5d5e20b 62f37c080a0300',
].flatMap((line) => line.split(' '));

/** The offsets of a small binary are its addresses, and its code ends where its unwind tables begin. */
function asImages(binary) {
  const headers = Array.from({ length: binary.readUInt16LE(0x38) }, (_, n) => binary.readUInt32LE(0x20) + 56 * n);
  const index = binary.readUInt32LE(headers.find((at) => binary.readUInt32LE(at) === PT_GNU_EH_FRAME) + 8);
  return [64, 128].map((back) => {
    const image = Buffer.from(binary.subarray(index - back - 8, index + 512));
    image.writeUInt32LE(back + 8, 0);
    image.writeUInt32LE(8, 4);
    return image;
  });
}

/** For each libFuzzer target: its file here, its sources in native/, its seeds and its dictionary. */
module.exports = {
  'native-keywords': {
    entry: 'keywords.cc',
    sources: ['library/options/options.cc', 'library/options/parse.cc'],
    seeds: () => [...keywords.seeds(), `LOGFILE=${'x'.repeat(4095)} HELP`],
    words: keywords.words,
  },
  'native-unwind': {
    entry: 'unwind.cc',
    sources: ['stacks/frame_program.cc', 'stacks/unwind_tables.cc'],
    seeds: (folder) => asImages(smallBinaries(folder)[0]),
  },
  'native-elf': { entry: 'elf.cc', sources: ['platform/linux/elf_file.cc'], seeds: smallBinaries },
  'native-formats': {
    entry: 'formats.cc',
    sources: ['interpose/formats.cc'],
    seeds: () => [
      '%s %-8.3ls %Lf %*.*s %hhn %% %m %zu',
      '%2$.*1$s %3$Lg %4$n',
      '%*1s',
      '%.*1s',
      '%f'.repeat(9) + '%s'.repeat(7),
    ],
  },
  'native-mappings': {
    entry: 'mappings.cc',
    sources: [],
    seeds: () => [
      'usr/lib/libc.so.6\n\ndev/zero (deleted)\ndev/nvidia0\ndev/shm/a b\n',
      `${'x'.repeat(9000)}\nmemfd:a`,
    ],
  },
  ...(process.arch === 'x64' && {
    'native-x64': {
      entry: 'instructions.cc',
      sources: ['platform/linux/instructions_x64.cc'],
      seeds: () => INSTRUCTIONS.map((hex) => Buffer.from(hex.padEnd(30, '0'), 'hex')),
    },
  }),
};
