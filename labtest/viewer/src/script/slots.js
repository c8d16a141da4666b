// A log as a row of boxes.

import { hue, make } from "./util.js";

/**
 * What is known of a log. The numbers are indexes, as in Rust's `Slots`.
 * @typedef {object} ShownLog
 * @property {number} length
 * @property {number} confirmed
 * @property {number} committed
 * @property {number} compacted
 * @property {boolean} complete
 * @property {(index: number) => {round: number, text: string} | null} slotAt
 */

/**
 * The boxes of `log` at `indexes`, which follow each other.
 * @param {ShownLog} log
 * @param {number[]} indexes
 */
export function boxes(log, indexes) {
  const { length } = log;
  if (length + 1 < indexes[0]) return [`‹ ${log.complete ? "ends at" : "known up to"} index ${length}`];
  const shown = indexes.filter((index) => index <= length).map((index) => box(log, index));
  if (log.complete || length > (indexes.at(-1) ?? 0)) return shown;
  const more = make("b", "slot unknown", "…");
  more.title = "There may be more entries.";
  return [...shown, more];
}

/**
 * @param {ShownLog} log
 * @param {number} index
 */
function box(log, index) {
  const slot = log.slotAt(index);
  const text = slot?.text ?? "";
  let state = "held";
  if (index <= log.compacted) state = "compacted";
  else if (!slot) state = "unknown";
  else if (index > log.confirmed) state = "doubtful";
  else if (index <= log.committed) state = "committed";
  const element = make("b", `slot ${state}`, slot ? String(slot.round) : "?");
  element.dataset.index = String(index);
  element.title = `Index ${index}: ${text || "contents unknown"}`;
  if (slot) element.style.setProperty("--hue", String(hue(slot.round)));
  // Data is quoted or a number. A slot that holds anything else is marked with its first letter.
  if (/^\p{L}/u.test(text)) element.dataset.mark = text[0].toUpperCase();
  return element;
}
