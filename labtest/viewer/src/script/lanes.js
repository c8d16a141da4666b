// Each lane's own history: its roles, lives, cut links, facts and log.

import { byGroup, groupOf } from "./groups.js";
import { bisect } from "./util.js";

/** @import { Slot, Trace } from "./trace.js" */

export class Lane {
  /** The log after the first `#replayed` changes. @type {Slot[]} */
  #slots = [];
  #replayed = 0;

  /** @param {string} name */
  constructor(name) {
    this.name = name;
    this.group = groupOf(name);
    this.isClient = false;
    /** Its starts, crashes and roles. Each lasts until the next. @type {number[]} */
    this.phases = [];
    /** Each lasts until the next; its text is empty if no link is cut. @type {{event: number, text: string}[]} */
    this.cuts = [];
    /** @type {Map<string, number[]>} */
    this.facts = new Map();
    /** @type {number[]} */
    this.changes = [];
  }

  /**
   * The log as it is known after `event`.
   * @param {Trace} trace
   * @param {number} event
   */
  logAfter(trace, event) {
    const count = bisect(this.changes.length, (n) => this.changes[n] <= event);
    if (count === 0) return null;
    if (count < this.#replayed) [this.#slots, this.#replayed] = [[], 0];
    const change = (/** @type {number} */ n) => trace.slotChange(this.changes[n]);
    for (; this.#replayed < count; this.#replayed++) {
      const { kept, added } = change(this.#replayed);
      this.#slots.length = kept;
      for (const slot of added) this.#slots.push(slot);
    }
    return { ...change(count - 1), slots: this.#slots };
  }

  /**
   * Which of its links are cut after `event`, in words.
   * @param {number} event
   */
  cutAfter(event) {
    return this.cuts[bisect(this.cuts.length, (n) => this.cuts[n].event <= event) - 1]?.text ?? "";
  }
}

/**
 * The last of `events` up to `event`.
 * @param {number[]} events
 * @param {number} event
 * @returns {number | undefined}
 */
export function latest(events, event) {
  return events[bisect(events.length, (n) => events[n] <= event) - 1];
}

/**
 * The lanes by name: the test's, then the servers, then the clients. A host that does nothing on
 * the page has none.
 * @param {Trace} trace
 * @param {string[]} named Lanes that must be there even with no event.
 */
export function lanesOf(trace, named) {
  const lanes = new Map([["test", new Lane("test")]]);
  const lane = (/** @type {string} */ name) => {
    if (!lanes.has(name)) lanes.set(name, new Lane(name));
    return /** @type {Lane} */ (lanes.get(name));
  };
  const active = new Set(["test", ...named]);
  for (let i = 0; i < trace.length; i++) {
    const own = lane(trace.lane(i));
    const kind = trace.kind(i);
    if (kind !== "host" && kind !== "link") active.add(own.name);
    if (kind === "sent") active.add(trace.other(i));
    if (kind === "start" || kind === "crash" || kind === "role") own.phases.push(i);
    else if (kind === "slots") own.changes.push(i);
    else if (kind === "called") own.isClient = true;
    else if (kind === "sent" || kind === "link") lane(trace.other(i));
    else if (kind === "fact") {
      const history = own.facts.get(trace.word(i)) ?? [];
      history.push(i);
      own.facts.set(trace.word(i), history);
    }
  }
  named.forEach(lane);
  for (const name of lanes.keys()) if (!active.has(name)) lanes.delete(name);
  findCuts(trace, lanes);
  return new Map([...lanes].sort(([, a], [, b]) => Number(a.isClient) - Number(b.isClient)));
}

/**
 * Links start out cut, so only those count that the run ever opens or uses. A link to a client
 * shows on the client's lane alone.
 * @param {Trace} trace
 * @param {Map<string, Lane>} lanes
 */
function findCuts(trace, lanes) {
  /** For each lane, whether it reaches each of its neighbours. */
  const reach = new Map([...lanes.keys()].map((name) => [name, new Map()]));
  const moments = [];
  for (let i = 0; i < trace.length; i++) {
    const kind = trace.kind(i);
    if ((kind === "host" || kind === "link") && lanes.has(trace.lane(i))) moments.push(i);
    if (kind !== "link" && kind !== "sent") continue;
    const [from, to] = [trace.lane(i), trace.other(i)];
    if (from !== to && lanes.get(to)?.isClient === false) reach.get(from)?.set(to, undefined);
  }
  for (const event of moments) {
    const lane = /** @type {Lane} */ (lanes.get(trace.lane(event)));
    const links = /** @type {Map<string, boolean | undefined>} */ (reach.get(lane.name));
    if (trace.kind(event) === "host") links.forEach((_, to) => links.set(to, false));
    else if (links.has(trace.other(event))) links.set(trace.other(event), trace.number(event) === 1);
    const names = [...links.keys()].sort();
    const cut = byGroup(names.filter((to) => links.get(to) === false), names);
    const open = byGroup(names.filter((to) => links.get(to) !== false), names);
    let text = cut.length < open.length ? `cut from ${cut.join(" ")}` : `reaches only ${open.join(" ")}`;
    if (open.length === 0) text = "cut off";
    lane.cuts.push({ event, text: cut.length === 0 ? "" : text });
  }
}
