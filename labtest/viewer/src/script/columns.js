// Reads what `columns.rs` wrote. A text is decoded only when somebody looks at it.

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** @param {string} packed Deflated bytes, in base64. */
export async function inflate(packed) {
  const binary = atob(packed);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Sections(await new Response(stream).arrayBuffer());
}

/** Columns and tables, taken one after another. */
export class Sections {
  #next = 0;

  /** @param {ArrayBuffer} buffer */
  constructor(buffer) {
    this.buffer = buffer;
  }

  #take() {
    const length = new DataView(this.buffer).getUint32(this.#next, true);
    this.#next += 4 + length;
    return new Uint8Array(this.buffer, this.#next - length, length);
  }

  /** A column whose numbers may be large. */
  wideColumn() {
    const bytes = this.#take();
    const numbers = new Float64Array(bytes.length);
    let count = 0;
    for (let i = 0; i < bytes.length; i++) {
      const isNegative = bytes[i] & 1;
      let size = (bytes[i] & 0x7f) >> 1;
      for (let weight = 64; bytes[i] >= 0x80; weight *= 128) size += (bytes[++i] & 0x7f) * weight;
      numbers[count++] = isNegative ? -size - 1 : size;
    }
    return numbers.subarray(0, count);
  }

  column() {
    return new Int32Array(this.wideColumn());
  }

  table() {
    return new Table(this.column(), this.#take());
  }
}

export class Table {
  #known = 0;
  /** The number of the text that each lane had last. @type {number[]} */
  #last = [];

  /**
   * @param {Int32Array} lengths
   * @param {Uint8Array} bytes
   */
  constructor(lengths, bytes) {
    let end = 0;
    this.ends = lengths.map((length) => (end += length));
    this.bytes = bytes;
  }

  /** @param {number} number A text's, or -1 for the empty one. */
  text(number) {
    return number < 0 ? "" : utf8.decode(this.bytes.subarray(this.ends[number - 1] ?? 0, this.ends[number]));
  }

  /**
   * The number of the text that a group's code stands for. Codes must come in their order.
   * @param {number} lane
   * @param {number} code
   */
  resolve(lane, code) {
    if (code === 1) return -1;
    this.#last[lane] = code === 0 ? this.#known++ : (this.#last[lane] ?? 0) + (code < 0 ? code : code - 2);
    return this.#last[lane];
  }
}
