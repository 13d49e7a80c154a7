// The encoding that profiles and traces share: eight bytes of magic, a version, and records up to one tagged `E`.
// A record is a tag byte and fields. A number is unsigned LEB128, and a text is its length and UTF-8.
import { InputError, readChunks } from './input';

export interface RecordFormat {
  /** What users call such a file. */
  name: string;
  magic: string;
  version: number;
}

const LONGEST_TEXT = 1 << 16;
const LONGEST_NUMBER = 10;

export class RecordReader {
  private readonly chunks: Generator<Buffer, undefined>;
  private chunk: Buffer = Buffer.alloc(0);
  private position = 0;
  private chunkOffset = 0;

  constructor(
    private readonly path: string,
    private readonly format: RecordFormat,
  ) {
    this.chunks = readChunks(path);
  }

  /** Yields the tag of each record. The caller reads its fields before asking for the next. */
  *tags(): Generator<string> {
    try {
      this.readHeader();
      for (let tag; (tag = String.fromCharCode(this.byte())) !== 'E';) yield tag;
      if (this.hasMore()) throw this.damaged('there is data after its end');
    } finally {
      this.chunks.return(undefined);
    }
  }

  number(): number {
    let value = 0;
    for (let index = 0; index < LONGEST_NUMBER; index++) {
      const byte = this.byte();
      value += (byte & 0x7f) * 2 ** (7 * index);
      if (byte < 0x80) return value;
    }
    throw this.damaged('a number is too long');
  }

  text(): string {
    const length = this.number();
    if (length > LONGEST_TEXT) throw this.damaged('a text is too long');
    return Buffer.from(Array.from({ length }, () => this.byte())).toString();
  }

  /** Reads a count of at most `longest`, and so many entries. */
  list<T>(longest: number, readEntry: () => T): T[] {
    const length = this.number();
    if (length > longest) throw this.damaged('a list is too long');
    const entries: T[] = [];
    while (entries.length < length) entries.push(readEntry());
    return entries;
  }

  /** Reads a number that names an entry of an earlier record. */
  indexInto(table: unknown[]): number {
    const index = this.number();
    if (index >= table.length) throw this.damaged('a record refers to one that is missing');
    return index;
  }

  damaged(reason: string): InputError {
    return new InputError(`${this.path} is damaged at byte ${this.chunkOffset + this.position}: ${reason}`);
  }

  private readHeader(): void {
    const { name, magic, version } = this.format;
    if (!this.hasMore()) throw new InputError(`${this.path} is empty, so it is not an mpatrol ${name}`);
    for (const letter of magic) {
      if (this.byte() !== letter.charCodeAt(0)) throw new InputError(`${this.path} is not an mpatrol ${name}`);
    }
    const found = this.number();
    if (found !== version) {
      throw new InputError(`${this.path} is a ${name} of version ${found}, and this tool reads version ${version}`);
    }
  }

  private hasMore(): boolean {
    if (this.position === this.chunk.length) {
      this.chunkOffset += this.chunk.length;
      this.chunk = this.chunks.next().value ?? Buffer.alloc(0);
      this.position = 0;
    }
    return this.position < this.chunk.length;
  }

  private byte(): number {
    if (this.hasMore()) return this.chunk.readUInt8(this.position++);
    throw new InputError(
      `${this.path} is cut off after ${this.chunkOffset} bytes: the program is still running, or did not end normally`,
    );
  }
}
