// What the reader has chosen: the moment, the stretch of time, and the filters.

import { lanesOf } from "./lanes.js";
import { ROUTINE } from "./trace.js";
import { bisect, clamp } from "./util.js";

/** @import { Evidence } from "./report.js" */
/** @import { Heading, Trace } from "./trace.js" */

/** The least stretch of time on show, in microseconds. */
const SHORTEST = 200;
/** The least that a caption shows. */
const SHORTEST_SCENE = 20_000;
/** A passing run opens with about this many events in sight. */
const OPENING_EVENTS = 1000;
/** Events this close are one moment. */
const SAME_MOMENT = 20;
/** Events that only restate what the event before them proves. */
const CONSEQUENCES = new Set(["role", "slots", "fact"]);
/** The filter of each kind of event that does not name its own. */
const FILTERS = new Map([
  ["step", "test steps"], ["caption", "test steps"], ["owners", "test steps"],
  ["log", "log lines"], ["link", "links"],
  ["start", "crashes and starts"], ["crash", "crashes and starts"], ["role", "roles"],
  ["called", "operations"], ["returned", "operations"],
]);

export class View {
  /** @type {Set<string>} */
  hiddenLanes = new Set();
  /** @type {Set<string>} */
  hiddenKinds = new Set();
  showsRoutine = true;
  /** The events that pass the filters. */
  shown = new Int32Array();
  /** The chosen event; -1 before the first. */
  cursor = -1;
  /** The chosen moment, which is that event's or later. */
  time = 0;
  /** The event that the reader has asked to see in full, which matters where room is short. */
  opened = NaN;
  /** Called after every change. */
  onChange = () => {};

  /**
   * @param {Heading} heading
   * @param {Trace} trace
   */
  constructor(heading, trace) {
    const evidence = heading.failure?.evidence ?? [];
    this.heading = heading;
    this.trace = trace;
    this.lanes = lanesOf(trace, evidence.map((it) => it.lane));
    this.first = trace.at[0] ?? 0;
    this.last = Math.max(trace.at.at(-1) ?? 0, heading.failure?.at ?? 0, this.first + SHORTEST);
    /** The stretch of time on show. */
    this.from = this.first;
    this.span = this.last - this.first;
    /** For each piece of evidence, the event that it speaks of; -1 if none is on the page. */
    this.proofs = evidence.map((it) => this.#eventOf(it));
    this.marked = new Set(this.proofs.filter((i) => i >= 0).map((i) => trace.origin(i)));
    /** @type {number[]} */
    this.captions = [];
    /** @type {number[]} */
    this.steps = [];
    /** The events that share things out among the groups. @type {number[]} */
    this.sharings = [];
    /** @type {Set<string>} */
    this.kinds = new Set();
    for (let i = 0; i < trace.length; i++) {
      if (trace.kind(i) === "caption") this.captions.push(i);
      if (trace.kind(i) === "step") this.steps.push(i);
      if (trace.kind(i) === "owners") this.sharings.push(i);
      this.kinds.add(this.#filterOf(i));
    }
    this.kinds.delete("");
    this.refilter();
  }

  /**
   * The event nearest to the evidence on its lane, within a millisecond. Of several at one moment,
   * one with the same verb is the best, and next a message: "grants its vote" speaks of a reply.
   * @param {Evidence} evidence
   */
  #eventOf({ at, lane, what }) {
    const { trace } = this;
    const opening = `${lane} ${what.split(/\W/)[0]}`;
    let [best, least] = [-1, Infinity];
    for (let i = trace.countUntil(at - 1000); i < trace.length && trace.at[i] <= at + 1000; i++) {
      if (trace.lane(i) !== lane || !this.#filterOf(i) || CONSEQUENCES.has(trace.kind(i))) continue;
      let distance = Math.abs(trace.at[i] - at);
      if (!trace.describe(i).startsWith(opening)) distance += trace.kind(i) === "sent" ? SAME_MOMENT / 2 : SAME_MOMENT;
      if (distance < least) [best, least] = [i, distance];
    }
    return best;
  }

  /**
   * The name of the filter that hides an event; empty for one that is never listed.
   * @param {number} i
   */
  #filterOf(i) {
    const { trace } = this;
    const kind = trace.kind(i);
    if (kind === "sent" || kind === "note") return trace.word(i);
    if (kind !== "delivered" && kind !== "lost") return FILTERS.get(kind) ?? "";
    return trace.origin(i) === i ? "" : trace.word(trace.origin(i));
  }

  /** @param {number} i */
  #passes(i) {
    const { trace, hiddenLanes } = this;
    const filter = this.#filterOf(i);
    const origin = trace.origin(i);
    if (!filter || this.hiddenKinds.has(filter) || hiddenLanes.has(trace.lane(origin))) return false;
    if (trace.kind(origin) !== "sent") return true;
    const isChatter = trace.number(origin) & ROUTINE && !this.marked.has(origin);
    return (this.showsRoutine || !isChatter) && !hiddenLanes.has(trace.other(origin));
  }

  refilter() {
    const shown = new Int32Array(this.trace.length);
    let count = 0;
    for (let i = 0; i < shown.length; i++) if (this.#passes(i)) shown[count++] = i;
    this.shown = shown.subarray(0, count);
    this.onChange();
  }

  /** How many of the shown events are at or before the cursor. */
  get place() {
    return bisect(this.shown.length, (n) => this.shown[n] <= this.cursor);
  }

  /** The last event whose effect the cluster view includes. */
  get settled() {
    let i = this.cursor;
    while (i + 1 < this.trace.length && CONSEQUENCES.has(this.trace.kind(i + 1))) i++;
    return i;
  }

  /** @param {number} event */
  choose(event, time = this.trace.at[event] ?? this.first) {
    [this.cursor, this.time] = [event, time];
    if (time < this.from || time > this.from + this.span) this.show(time - this.span / 2, this.span);
    this.onChange();
  }

  /** @param {number} time */
  seek(time) {
    time = clamp(time, this.first, this.last);
    this.choose(this.trace.countUntil(time) - 1, time);
  }

  /** @param {1 | -1} direction */
  step(direction) {
    const isOnShown = this.shown[this.place - 1] === this.cursor;
    const next = this.shown[direction > 0 ? this.place : this.place - (isOnShown ? 2 : 1)];
    if (next !== undefined) this.choose(next);
  }

  /**
   * @param {number} from
   * @param {number} span
   */
  show(from, span) {
    const whole = this.last - this.first;
    this.span = clamp(span, SHORTEST, whole * 1.1);
    const margin = this.span * 0.1;
    this.from = clamp(from, this.first - margin, this.last + margin - this.span);
    this.onChange();
  }

  /**
   * Shows the time from `from` to `to`, with a margin.
   * @param {number} from
   * @param {number} to
   */
  frame(from, to) {
    this.show(from - (to - from) * 0.04, (to - from) * 1.1);
  }

  /** @param {number} factor */
  zoom(factor, about = clamp(this.time, this.from, this.from + this.span)) {
    const span = Math.max(this.span * factor, SHORTEST);
    this.show(about - ((about - this.from) * span) / this.span, span);
  }

  /** The number, from 0, of the caption that tells of the chosen moment. */
  get caption() {
    const { captions } = this;
    return Math.min(bisect(captions.length, (n) => captions[n] < this.cursor), captions.length - 1);
  }

  /** Whether to show the broken rule. A story does so with the caption that tells of that time. */
  get showsFailure() {
    const { captions, trace } = this;
    const { failure } = this.heading;
    if (!failure || captions.length === 0) return failure !== null;
    const before = bisect(captions.length, (n) => trace.at[captions[n]] < failure.at);
    return before < captions.length ? this.caption === before : this.time > trace.at[captions[before - 1]];
  }

  /** @param {number} number */
  showCaption(number) {
    const event = this.captions[clamp(number, 0, this.captions.length - 1)];
    const before = this.captions[this.captions.indexOf(event) - 1] ?? -1;
    // A wait in which nothing happens is left out.
    const began = this.trace.at[before + 1];
    this.frame(Math.min(began, this.trace.at[event] - SHORTEST_SCENE), this.trace.at[event]);
    this.choose(event);
  }

  /**
   * Goes to the next caption, or to the test's next step if there are none.
   * @param {1 | -1} direction
   */
  turn(direction) {
    if (this.captions.length > 0) {
      const isAhead = direction > 0 && this.captions[this.caption] > this.cursor;
      const isPast = direction < 0 && this.trace.at[this.captions[this.caption]] < this.time;
      const next = this.caption + (isAhead || isPast ? 0 : direction);
      // A failure that ends the run comes after the last caption.
      const failsLater = (this.heading.failure?.at ?? 0) > this.trace.at[this.captions[this.caption]];
      if (next === this.captions.length && failsLater) this.showFailure();
      else this.showCaption(next);
      return;
    }
    const event = direction > 0
      ? this.steps.find((i) => i > this.cursor)
      : this.steps.findLast((i) => i < this.cursor);
    if (event !== undefined) this.choose(event);
  }

  /** Goes to the start, with as much in sight as can be told apart. */
  showStart() {
    const crowded = this.trace.at[this.shown[OPENING_EVENTS]] ?? this.last;
    this.frame(this.first, clamp(crowded, this.first + SHORTEST_SCENE, this.first + 2e6));
    this.seek(this.first + 1000);
  }

  /** Goes to the broken rule, with its evidence in sight. */
  showFailure() {
    const { failure } = this.heading;
    if (!failure) return;
    const earliest = Math.min(failure.evidence[0]?.at ?? failure.at - 2e6, failure.at - SHORTEST_SCENE);
    this.frame(Math.max(earliest, this.first), failure.at);
    const proof = this.proofs.at(-1) ?? -1;
    if (proof >= 0 && failure.at - this.trace.at[proof] < 1000) this.choose(proof);
    else this.seek(failure.at);
  }
}
