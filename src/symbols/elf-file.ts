import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';

export interface Section {
  name: string;
  type: number;
  offset: number;
  size: number;
  /** For a symbol table, the index of its string table. */
  link: number;
}

/** An open, 64-bit, little-endian ELF file. Nothing in it is trusted: every read is cut to the file's length. */
export interface ElfFile {
  /** The number of the processor that it is for. */
  machine: number;
  sections: Section[];
  section(name: string): Section | undefined;
  /** Bytes of a section; fewer than asked where the section or the file ends first. */
  read(section: Section, start?: number, length?: number): Buffer;
}

const IDENTITY = Buffer.from('\x7fELF\x02\x01', 'latin1');
const HEADER_SIZE = 64;
const SECTION_HEADER_SIZE = 64;
const SHT_NOBITS = 8;
const LONGEST_STRING = 256;
const LARGEST_READ = 2 ** 30;

/** Reads a 64-bit field. One too large to be exact lies outside any file anyway. */
export function readWord(bytes: Buffer, offset: number): number {
  return bytes.readUInt32LE(offset) + bytes.readUInt32LE(offset + 4) * 2 ** 32;
}

export function readString(bytes: Buffer, offset: number, longest = LONGEST_STRING): string {
  const text = bytes.subarray(offset, offset + longest);
  const end = text.indexOf(0);
  return text.toString('utf8', 0, end < 0 ? text.length : end);
}

function parse(descriptor: number): ElfFile | undefined {
  const stats = fstatSync(descriptor);
  if (!stats.isFile()) return undefined;
  const readAt = (offset: number, length: number): Buffer => {
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, stats.size - offset, LARGEST_READ)));
    return bytes.length === 0 ? bytes : bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, offset));
  };
  const read: ElfFile['read'] = (section, start = 0, length = section.size) =>
    readAt(section.offset + start, section.type === SHT_NOBITS ? 0 : Math.min(length, section.size - start));

  const header = readAt(0, HEADER_SIZE);
  if (header.length < HEADER_SIZE || !header.subarray(0, IDENTITY.length).equals(IDENTITY)) return undefined;

  const table = readAt(readWord(header, 0x28), header.readUInt16LE(0x3c) * SECTION_HEADER_SIZE);
  const sections: Section[] = [];
  for (let at = 0; at + SECTION_HEADER_SIZE <= table.length; at += SECTION_HEADER_SIZE) {
    sections.push({
      name: '',
      type: table.readUInt32LE(at + 4),
      offset: readWord(table, at + 0x18),
      size: readWord(table, at + 0x20),
      link: table.readUInt32LE(at + 0x28),
    });
  }
  const nameSection = sections[header.readUInt16LE(0x3e)];
  const names = nameSection ? read(nameSection) : Buffer.alloc(0);
  sections.forEach((section, index) => {
    section.name = readString(names, table.readUInt32LE(index * SECTION_HEADER_SIZE));
  });
  return {
    machine: header.readUInt16LE(0x12),
    sections,
    read,
    section: (name) => sections.find((section) => section.name === name),
  };
}

export function sectionHolds(elf: ElfFile, name: string, text: string): boolean {
  const section = elf.section(name);
  return section !== undefined && elf.read(section).includes(text);
}

/** Runs `use` on the file. Gives `undefined` where it is missing, unreadable or not an ELF file of our kind. */
export function withElfFile<T>(path: string, use: (elf: ElfFile) => T): T | undefined {
  let descriptor: number;
  try {
    // To open a pipe would otherwise wait for a writer.
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch {
    return undefined;
  }
  try {
    const elf = parse(descriptor);
    return elf && use(elf);
  } finally {
    closeSync(descriptor);
  }
}

/** Asks each binary only once. One that cannot be read fails the test. */
export function testOfBinaries(test: (elf: ElfFile) => boolean): (path: string) => boolean {
  const answers = new Map<string, boolean>();
  return (path) => {
    if (!answers.has(path)) answers.set(path, withElfFile(path, test) ?? false);
    return answers.get(path) as boolean;
  };
}
