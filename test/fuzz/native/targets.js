const { smallBinaries } = require('../seeds/binaries');
const keywords = require('../targets/keywords');

const PT_GNU_EH_FRAME = 0x6474e550;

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
};
