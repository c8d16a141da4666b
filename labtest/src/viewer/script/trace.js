// The run's events, unpacked from what `pack.rs` wrote. An event is its place in the columns.

import { bisect } from "./util.js";

/**
 * @typedef {{at: number, lane: string, what: string}} Evidence
 * @typedef {{rule: string, statement: string, source: string, lookAt: string, at: number,
 *   what: string, evidence: Evidence[], details: string[]}} Failure
 * @typedef {{name: string, about: string, seed: string, real: boolean, recorded: boolean,
 *   leftOut: number, limit: number, failure: Failure | null}} Heading
 * @typedef {Record<"pause" | "lane" | "kind" | "word" | "text" | "other" | "back" | "number" | "slots",
 *   number[]> & {words: string[], shelves: string[][]}} Columns
 * @typedef {{round: number, text: string} | null} Slot
 * @typedef {{kept: number, added: Slot[], confirmed: number, committed: number, compacted: number,
 *   complete: boolean}} SlotChange
 */

/** The bits of a sent message's number. */
export const [REPLY, ROUTINE, DUPLICATE] = [1, 2, 4];

/** @param {string} packed */
export async function unpack(packed) {
  const binary = atob(packed);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Trace(await new Response(stream).json());
}

/** The texts of one kind of event. */
class Shelf {
  #known = 0;
  /** The number of the text that each lane had last. @type {number[]} */
  #last = [];

  /** @param {string[]} texts */
  constructor(texts) {
    this.texts = texts;
  }

  /**
   * @param {number} lane
   * @param {number} code
   */
  take(lane, code) {
    if (code === 1) return "";
    this.#last[lane] = code === 0 ? this.#known++ : (this.#last[lane] ?? 0) + (code < 0 ? code : code - 2);
    return this.texts[this.#last[lane]];
  }
}

/**
 * A function that finds each event's shelf, if it is given the events in order.
 * @param {Columns} columns
 */
function shelving({ shelves, words, kind, word }) {
  /** @type {Map<number, Shelf>} */
  const found = new Map();
  return (/** @type {number} */ i) => {
    const key = kind[i] * words.length + word[i];
    let shelf = found.get(key);
    if (!shelf) found.set(key, (shelf = new Shelf(shelves[found.size])));
    return shelf;
  };
}

export class Trace {
  /** @param {Columns} columns */
  constructor(columns) {
    this.columns = columns;
    this.length = columns.pause.length;
    /** Microseconds on the run's clock. */
    this.at = new Float64Array(this.length);
    /** For a message or an operation, the event that ends it; 0 if none does. */
    this.end = new Int32Array(this.length);
    /** For a request, its reply; 0 if there is none. */
    this.reply = new Int32Array(this.length);
    /** 1 for a message that was late, and for an operation that cannot be ordered. */
    this.flagged = new Uint8Array(this.length);
    /** @type {string[]} */
    this.text = new Array(this.length);
    /** @type {Map<number, SlotChange>} */
    this.slotChanges = new Map();
    this.#read();
  }

  #read() {
    const { pause, back, text, slots, number, lane } = this.columns;
    const shelfOf = shelving(this.columns);
    let [clock, slot] = [0, 0];
    /** @type {Map<string, number[]>} */
    const marks = new Map();
    for (let i = 0; i < this.length; i++) {
      this.at[i] = clock += pause[i];
      const shelf = shelfOf(i);
      this.text[i] = shelf.take(lane[i], text[i]);
      const kind = this.kind(i);
      if (kind === "slots") {
        const count = slots[slot++];
        const now = (marks.get(this.lane(i)) ?? [0, 0, 0, 0]).map((mark) => mark + slots[slot++]);
        marks.set(this.lane(i), now);
        const added = [];
        for (let n = 0; n < count; n++) {
          const entry = { round: slots[slot++], text: shelf.take(lane[i], slots[slot++]) };
          added.push(entry.round < 0 ? null : entry);
        }
        const [kept, confirmed, committed, compacted] = now;
        const complete = number[i] === 1;
        this.slotChanges.set(i, { kept, added, confirmed, committed, compacted, complete });
      } else if (back[i] > 0) {
        if (kind === "sent") this.reply[i - back[i]] = i;
        else if (kind === "delayed" || kind === "unordered") this.flagged[i - back[i]] = 1;
        else this.end[i - back[i]] = i;
      }
    }
  }

  /** @param {number} i */
  kind(i) {
    return this.columns.words[this.columns.kind[i]];
  }

  /** @param {number} i */
  lane(i) {
    return this.columns.words[this.columns.lane[i]];
  }

  /** @param {number} i */
  word(i) {
    return this.columns.words[this.columns.word[i]];
  }

  /** @param {number} i */
  other(i) {
    return this.columns.words[this.columns.other[i]];
  }

  /** @param {number} i */
  number(i) {
    return this.columns.number[i];
  }

  /**
   * The sending or the call that this event belongs to, or else the event itself.
   * @param {number} i
   */
  origin(i) {
    return this.kind(i) === "sent" ? i : i - this.columns.back[i];
  }

  /**
   * For a reply, its request; -1 if that is not on the page.
   * @param {number} i
   */
  request(i) {
    return this.columns.back[i] > 0 ? i - this.columns.back[i] : -1;
  }

  /**
   * How many events have happened by `time`.
   * @param {number} time
   */
  countUntil(time) {
    return bisect(this.length, (i) => this.at[i] <= time);
  }

  /**
   * A message's name, such as "RequestVote reply".
   * @param {number} sent
   */
  title(sent) {
    return this.word(sent) + (this.number(sent) & REPLY ? " reply" : "");
  }

  /**
   * A role with its round, such as "leader, term 3".
   * @param {number} i
   */
  role(i) {
    return this.word(i) + (this.text[i] ? `, ${this.text[i]} ${this.round(i)}` : "");
  }

  /** @param {number} i */
  round(i) {
    return Math.floor(this.number(i) / 2);
  }

  /** @param {number} i */
  leads(i) {
    return this.number(i) % 2 === 1;
  }

  /**
   * The event in a sentence.
   * @param {number} i
   */
  describe(i) {
    const [lane, text, origin] = [this.lane(i), this.text[i], this.origin(i)];
    const message = () => `${this.lane(origin)}'s ${this.title(origin)}`;
    switch (this.kind(i)) {
      case "sent": return `${lane} → ${this.other(i)} ${this.title(i)}`;
      case "delivered": return `${lane} gets ${message()}`;
      case "lost": return `${lane} never gets ${message()}`;
      case "start": return `${lane} starts`;
      case "crash": return `${lane} crashes`;
      case "link": return `${lane} ${this.number(i) ? "can" : "cannot"} reach ${this.other(i)}`;
      case "role": return `${lane} is ${this.role(i)}`;
      case "called": return `${lane} calls ${text}`;
      case "returned": return `${lane} is done with ${text}`;
      case "note": return `${lane} ${text}`;
      default: return `${lane}: ${text}`;
    }
  }

  /**
   * What became of a message.
   * @param {number} sent
   */
  fate(sent) {
    const end = this.end[sent];
    const copy = this.number(sent) & DUPLICATE ? "A duplicate. " : "";
    if (end === 0) return `${copy}Still on its way when the page ends.`;
    if (this.kind(end) === "lost") return `${copy}Lost: ${this.word(end)}.`;
    const took = ((this.at[end] - this.at[sent]) / 1000).toFixed(1);
    return `${copy}Delivered${this.flagged[sent] ? " late," : ""} after ${took} ms.`;
  }
}
