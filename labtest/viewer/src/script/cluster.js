// The cluster at the chosen moment: each peer's role, log and facts.

import { latest } from "./lanes.js";
import { boxes } from "./slots.js";
import { byId, clamp, inputById, make, rem } from "./util.js";

/** @import { Lane } from "./lanes.js" */
/** @import { Trace } from "./trace.js" */
/** @import { View } from "./view.js" */
/** @typedef {NonNullable<ReturnType<Lane["logAfter"]>>} KnownLog */

/** The width of a slot, in units of the text's size. */
const SLOT_WIDTH = 2.05;

export class Cluster {
  /** The first index on show, if the reader has chosen one. @type {number | null} */
  #first = null;
  /** What was last drawn, so that scrolling the timeline costs nothing here. */
  #drawn = "";

  /** @param {View} view */
  constructor(view) {
    this.view = view;
    const hasState = (/** @type {Lane} */ lane) => lane.changes.length + lane.facts.size > 0;
    this.lanes = [...view.lanes.values()].filter(hasState);
    byId("cluster").hidden = this.lanes.length === 0;
    byId("log-key").hidden = !view.trace.hasSlots;
    const scroll = inputById("log-scroll");
    scroll.addEventListener("input", () => {
      this.#first = scroll.value === scroll.max ? null : scroll.valueAsNumber;
      view.onChange();
    });
  }

  draw() {
    const { view } = this;
    const beside = Number(getComputedStyle(byId("cluster")).getPropertyValue("--beside-slots"));
    const room = Math.max(6, Math.floor((byId("cluster").clientWidth / rem() - beside) / SLOT_WIDTH));
    const wanted = [view.settled, room, this.#first, ...view.hiddenLanes].join();
    if (wanted === this.#drawn) return;
    this.#drawn = wanted;

    const lanes = this.lanes.filter((lane) => !view.hiddenLanes.has(lane.name));
    const logs = lanes.map((lane) => lane.logAfter(view.trace, view.settled));
    const longest = Math.max(0, ...logs.map((log) => log?.slots.length ?? 0));
    const latestFirst = Math.max(1, longest - room + 1);
    const first = clamp(this.#first ?? latestFirst, 1, latestFirst);
    const indexes = Array.from({ length: Math.min(room, longest) }, (_, n) => first + n);
    Object.assign(inputById("log-scroll"), { hidden: latestFirst === 1, max: latestFirst, value: first });

    const isNumbered = (/** @type {number} */ index) => index < 1000 || index % 2 === 0;
    const ruler = make("td", "slots", ...indexes.map((index) => make("span", "index", isNumbered(index) ? String(index) : "")));
    const rows = lanes.map((lane, n) => this.#row(lane, logs[n], indexes));
    const top = make("tr", "", make("td", ""), make("td", "facts", "as last proved"), ruler);
    byId("logs").replaceChildren(top, ...rows);
  }

  /**
   * @param {Lane} lane
   * @param {KnownLog | null} log
   * @param {number[]} indexes
   */
  #row(lane, log, indexes) {
    const { trace, settled } = this.view;
    const phase = latest(lane.phases, settled) ?? -1;
    const kind = phase < 0 ? "" : trace.kind(phase);
    const role = kind === "role" ? trace.role(phase) : kind === "crash" ? "down" : "unknown";
    const facts = log ? [`commit ${log.committed}`] : [];
    if (log?.compacted) facts.push(`snapshot ${log.compacted}`);
    lane.facts.forEach((events, name) => {
      const event = latest(events, settled);
      if (event !== undefined) facts.push(`${name} ${trace.text(event)}`);
    });
    const cut = kind === "crash" ? "" : lane.cutAfter(settled);
    const standing = make("td", "role", role + (cut ? " ✂" : ""));
    standing.title = cut;
    const row = make(
      "tr",
      kind === "crash" ? "down" : kind === "role" && trace.leads(phase) ? "leads" : "",
      make("th", "", lane.name),
      standing,
      make("td", "slots", ...(log ? boxes(withTexts(trace, log), indexes) : [])),
      make("td", "facts", facts.join(" · ")),
    );
    row.dataset.lane = lane.name;
    return row;
  }
}

/**
 * @param {Trace} trace
 * @param {KnownLog} log
 */
function withTexts(trace, log) {
  const slotAt = (/** @type {number} */ index) => {
    const slot = log.slots[index - 1];
    return slot ? { round: slot.round, text: trace.slotText(slot) } : null;
  };
  return { ...log, length: log.slots.length, slotAt };
}
