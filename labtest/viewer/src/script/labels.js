// The timeline's words. They go on last, each where it covers no other and no mark.

/** @import { Pen } from "./pen.js" */

/**
 * @typedef {object} Label
 * @property {string[]} texts The ways to say it, longest first.
 * @property {number} x Where it begins, unless that place is taken.
 * @property {number} y Its middle.
 * @property {number} [end] How far to the right it may reach. Without this, it moves only a little.
 * @property {{x: number, y: number}} [otherwise] A second place to try.
 * @property {string} colour
 * @property {string} [backing]
 * @property {number} rank Where two compete for a place, the lower rank gets it.
 */
/** @typedef {{left: number, right: number, top: number, bottom: number, fromRank: number}} Area */

/** The ranks: what must be read, what a lane says of itself, chosen messages, and other messages. */
export const [URGENT, OF_LANE, CHOSEN, OTHER] = [0, 1, 2, 3];
/** Pixels between a label and its neighbours. */
const GAP = 4;

export class Labels {
  /** @type {Label[]} */
  #wanted = [];
  /** @type {Area[]} */
  #taken = [];
  /** @type {{text: string, x: number, y: number}[]} */
  #written = [];

  /**
   * @param {Pen} pen
   * @param {number} left
   * @param {number} right
   */
  constructor(pen, left, right) {
    this.pen = pen;
    this.left = left;
    this.right = right;
  }

  /** @param {Label} label */
  add(label) {
    this.#wanted.push(label);
  }

  /**
   * Keeps labels off the square that reaches `size` from its middle.
   * @type {(x: number, y: number, size: number) => void}
   */
  avoid = (x, y, size) => {
    this.#taken.push({ left: x - size, right: x + size, top: y - size, bottom: y + size, fromRank: URGENT });
  };

  /**
   * Keeps messages' labels off the stripe that reaches `size` up and down from `y`.
   * @type {(y: number, size: number) => void}
   */
  avoidBand = (y, size) => {
    this.#taken.push({ left: -Infinity, right: Infinity, top: y - size, bottom: y + size, fromRank: CHOSEN });
  };

  draw() {
    for (const label of this.#wanted.toSorted((a, b) => a.rank - b.rank)) this.#place(label);
  }

  /** @param {Label} label */
  #place(label) {
    if (label.rank === OTHER && this.#isSaidNearby(label)) return;
    for (const text of label.texts.filter(Boolean)) {
      if (this.#write(label, text)) return;
    }
    if (label.otherwise) this.#place({ ...label, ...label.otherwise, otherwise: undefined });
  }

  /**
   * One name is enough for the messages that a host sends to all the others at once.
   * @param {Label} label
   */
  #isSaidNearby({ texts, x, y }) {
    const { em } = this.pen;
    return this.#written.some((it) => it.text === texts[0] && Math.abs(it.x - x) < 2 * em && Math.abs(it.y - y) < 1.5 * em);
  }

  /**
   * Writes `text` at the first free place of the label's row, and says whether there is one.
   * @type {(label: Label, text: string) => boolean}
   */
  #write = ({ x, y, end, colour, backing, rank }, text) => {
    const { pen } = this;
    const [top, bottom, width] = [y - pen.em * 0.5, y + pen.em * 0.5, pen.measure(text)];
    const inRow = this.#taken.filter((area) => rank >= area.fromRank && area.top < bottom && top < area.bottom);
    let left = Math.max(x, this.left + GAP);
    for (const area of inRow.sort((a, b) => a.left - b.left)) {
      if (area.left < left + width + GAP && left < area.right + GAP) left = area.right + GAP;
    }
    if (left + width > Math.min(end ?? x + width + pen.em * 1.5, this.right)) return false;
    pen.write(text, left, y, colour, backing);
    this.#written.push({ text, x: left, y });
    // Two messages' names in a row would read as one.
    const margin = rank >= CHOSEN ? pen.em * 0.5 : 0;
    this.#taken.push({ left: left - margin, right: left + width + margin, top, bottom, fromRank: URGENT });
    return true;
  };
}
