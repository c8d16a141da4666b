// The run's events, unpacked from what `pack.rs` wrote. An event is its place in the columns.

import { bisect } from "./util.js";

/** @import { Sections, Table } from "./columns.js" */
/** @import { Failure } from "./report.js" */

/**
 * @typedef {{name: string, about: string, seed: string, real: boolean, recorded: boolean,
 *   leftOut: number, limit: number, failure: Failure | null}} Heading
 * @typedef {{round: number, textNumber: number} | null} Slot
 * @typedef {{kept: number, added: Slot[], confirmed: number, committed: number, compacted: number,
 *   complete: boolean}} SlotChange
 */

/** The bits of a sent message's number. */
export const [REPLY, ROUTINE, DUPLICATE] = [1, 2, 4];
/** How many numbers a change of slots has before its added ones. */
const SLOTS_HEAD = 5;

export class Trace {
  /** The texts of each kind and word. @type {Table[]} */
  #groups = [];
  /** The texts of the slots, if there are any. @type {Table | undefined} */
  #slotGroup;

  /** @param {Sections} sections */
  constructor(sections) {
    const [at, number, slots] = Array.from({ length: 3 }, () => sections.wideColumn());
    const [lane, kind, word, other, back, text] = Array.from({ length: 6 }, () => sections.column());
    const table = sections.table();
    const words = Array.from(table.ends, (_, n) => table.text(n));
    this.columns = { number, slots, lane, kind, word, other, back, text, words };
    this.length = at.length;
    /** Microseconds on the run's clock. */
    this.at = at;
    /** For a message or an operation, the event that ends it; 0 if none does. */
    this.end = new Int32Array(this.length);
    /** For a request, its reply; 0 if there is none. */
    this.reply = new Int32Array(this.length);
    /** 1 for a message that was late, and for an operation that cannot be ordered. */
    this.flagged = new Uint8Array(this.length);
    this.#read(sections);
  }

  /**
   * Turns differences and codes into plain numbers, in place, and links events to their ends. A
   * change of slots has no text, so that column takes its place among the slots.
   * @param {Sections} sections
   */
  #read(sections) {
    const { back, text, lane } = this.columns;
    /** For each lane, where its last change of slots is. @type {number[]} */
    const lastChange = [];
    let slot = 0;
    for (let i = 0; i < this.length; i++) {
      if (i > 0) this.at[i] += this.at[i - 1];
      const group = (this.#groups[this.#groupOf(i)] ??= sections.table());
      const kind = this.kind(i);
      if (kind === "slots") {
        this.#slotGroup = group;
        const next = this.#readSlots(slot, lastChange[lane[i]], lane[i], group);
        text[i] = lastChange[lane[i]] = slot;
        slot = next;
        continue;
      }
      text[i] = group.resolve(lane[i], text[i]);
      if (back[i] === 0) continue;
      if (kind === "sent") this.reply[i - back[i]] = i;
      else if (kind === "delayed" || kind === "unordered") this.flagged[i - back[i]] = 1;
      else this.end[i - back[i]] = i;
    }
  }

  /**
   * Does the same for the change of slots at `start`, and returns where the next one is.
   * @param {number} start
   * @param {number | undefined} before
   * @param {number} lane
   * @param {Table} group
   */
  #readSlots(start, before, lane, group) {
    const { slots } = this.columns;
    for (let n = 1; n < SLOTS_HEAD && before !== undefined; n++) slots[start + n] += slots[before + n];
    const end = start + SLOTS_HEAD + 2 * slots[start];
    for (let n = start + SLOTS_HEAD + 1; n < end; n += 2) slots[n] = group.resolve(lane, slots[n]);
    return end;
  }

  /** @param {number} i */
  #groupOf(i) {
    const { kind, word, words } = this.columns;
    return kind[i] * words.length + word[i];
  }

  get hasSlots() {
    return this.#slotGroup !== undefined;
  }

  /**
   * @param {number} i
   * @returns {SlotChange}
   */
  slotChange(i) {
    const { slots, text } = this.columns;
    const [count, kept, confirmed, committed, compacted] = slots.subarray(text[i], text[i] + SLOTS_HEAD);
    const added = [];
    for (let n = text[i] + SLOTS_HEAD; added.length < count; n += 2) {
      added.push(slots[n] < 0 ? null : { round: slots[n], textNumber: slots[n + 1] });
    }
    return { kept, added, confirmed, committed, compacted, complete: this.number(i) === 1 };
  }

  /** @param {Slot} slot */
  slotText(slot) {
    return this.#slotGroup?.text(slot?.textNumber ?? -1) ?? "";
  }

  /** @param {number} i */
  text(i) {
    return this.kind(i) === "slots" ? "" : this.#groups[this.#groupOf(i)].text(this.columns.text[i]);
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
    return this.word(i) + (this.text(i) ? `, ${this.text(i)} ${this.round(i)}` : "");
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
    const [lane, text, origin] = [this.lane(i), this.text(i), this.origin(i)];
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
      case "owners": return `${this.other(i)} ${this.number(i)} gives the ${this.word(i)} to ${text}`;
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
