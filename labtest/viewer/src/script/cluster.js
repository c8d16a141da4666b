// The cluster at the chosen moment: each peer's role, log and facts.

import { holdings } from "./groups.js";
import { latest } from "./lanes.js";
import { boxes } from "./slots.js";
import { bisect, byId, clamp, inputById, make, rem } from "./util.js";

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
    byId("cluster").classList.toggle("grouped", this.lanes.some((lane) => lane.group !== ""));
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
    const groups = [...new Set(lanes.map((lane) => lane.group))];
    const parts = groups.map((group) => this.#part(group, lanes.filter((lane) => lane.group === group), room));
    const latestFirst = Math.max(1, ...parts.map((part) => part.latestFirst));
    const first = clamp(this.#first ?? latestFirst, 1, latestFirst);
    Object.assign(inputById("log-scroll"), { hidden: latestFirst === 1, max: latestFirst, value: first });
    byId("logs").replaceChildren(...parts.flatMap((part) => part.rows));
  }

  /**
   * The rows of one group, under a ruler of its own, since each group has a log of its own.
   * @param {string} group
   * @param {Lane[]} lanes
   * @param {number} room How many slots fit.
   */
  #part(group, lanes, room) {
    const { trace, settled, sharings } = this.view;
    const logs = lanes.map((lane) => lane.logAfter(trace, settled));
    const longest = Math.max(0, ...logs.map((log) => log?.slots.length ?? 0));
    const latestFirst = Math.max(1, longest - room + 1);
    const first = clamp(this.#first ?? latestFirst, 1, latestFirst);
    const indexes = Array.from({ length: Math.min(room, longest) }, (_, n) => first + n);

    const isNumbered = (/** @type {number} */ index) => index < 1000 || index % 2 === 0;
    const ruler = make("td", "slots", ...indexes.map((index) => make("span", "index", isNumbered(index) ? String(index) : "")));
    const sharing = bisect(sharings.length, (n) => sharings[n] <= settled) - 1;
    const owned = group && sharing >= 0 ? holdings(trace, sharings, sharing, group) : [];
    const remark = owned[2] ?? owned[0] ?? "as last proved";
    const top = make("tr", group ? "group-heading" : "", make(group ? "th" : "td", "", group), make("td", "facts", remark), ruler);
    return { latestFirst, rows: [top, ...lanes.map((lane, n) => this.#row(lane, logs[n], indexes))] };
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
