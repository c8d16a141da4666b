// The timeline: a lane for each host, with time running to the right. Only what is in sight is drawn.

import { holdings, ownedBy } from "./groups.js";
import { CHOSEN, Labels, OF_LANE, OTHER, URGENT } from "./labels.js";
import { Pen } from "./pen.js";
import { DUPLICATE, REPLY, ROUTINE } from "./trace.js";
import { bisect, clamp, rem, seconds } from "./util.js";

/** @import { Label } from "./labels.js" */
/** @import { Lane } from "./lanes.js" */
/** @import { View } from "./view.js" */

/** With more events than this in sight, arrows would be a blur, and their density is drawn instead. */
const MAX_IN_DETAIL = 1500;
/** Messages and operations are indexed in blocks of this many, to find those that began earlier. */
const BLOCK = 128;
/** The height of a group's heading, in units of the text's size. */
const HEADING = 1.3;

export class Timeline {
  /** The height of each shown lane's middle. @type {Map<string, number>} */
  #middles = new Map();
  /** For each group of shown lanes, the middle of its heading and its lower edge. @type {Map<string, number[]>} */
  #headings = new Map();
  /** What can be clicked: an event, and the ends of a line. @type {number[][]} */
  #targets = [];
  /** For each block of the shown events, when the last thing ends that began in it. @type {number[]} */
  #reach = [];
  /** @type {Int32Array | null} */
  #indexed = null;
  /** By event, so that one which is drawn again, highlighted, is named once. @type {Map<number, Label>} */
  #eventLabels = new Map();
  #left = 0;
  #width = 1;
  #height = 1;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {View} view
   */
  constructor(canvas, view) {
    this.canvas = canvas;
    this.view = view;
    this.trace = view.trace;
    this.pen = new Pen(canvas, 1, 1);
    this.labels = new Labels(this.pen, 0, 1);
  }

  /** @param {number} time */
  #x(time) {
    return this.#left + ((time - this.view.from) / this.view.span) * (this.#width - this.#left);
  }

  /**
   * Like `#x`, but never far out of sight.
   * @param {number} time
   */
  #near(time) {
    return clamp(this.#x(time), this.#left - 4, this.#width + 4);
  }

  /** @param {number} x */
  timeAt(x) {
    return this.view.from + ((x - this.#left) / (this.#width - this.#left)) * this.view.span;
  }

  /**
   * The event that is drawn nearest to a point, if any is near.
   * @param {number} x
   * @param {number} y
   */
  eventAt(x, y) {
    let [best, least] = [-1, this.pen.em * 0.5];
    for (const [event, x1, y1, x2, y2] of this.#targets) {
      const [dx, dy] = [x2 - x1, y2 - y1];
      const along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      const distance = Math.hypot(x1 + along * dx - x, y1 + along * dy - y);
      if (distance < least) [best, least] = [event, distance];
    }
    return best;
  }

  draw() {
    const { view } = this;
    const lanes = [...view.lanes.values()].filter((lane) => !view.hiddenLanes.has(lane.name));
    this.#layOut(lanes);
    this.#drawAxis();
    this.#headings.forEach(([y], group) => this.#drawHeading(group, y));
    lanes.forEach((lane) => this.#drawLane(lane));
    const [start, end] = [view.from, view.from + view.span].map((time) =>
      bisect(view.shown.length, (n) => this.trace.at[view.shown[n]] < time));
    if (end - start > MAX_IN_DETAIL) this.#drawDensity(start, end);
    else this.#drawEvents(start, end);
    view.marked.forEach((event) => this.#drawEvent(event, this.pen.colours.bad));
    if (view.cursor >= 0) this.#drawEvent(this.trace.origin(view.cursor), this.pen.colours.accent);
    const { pen } = this;
    this.#drawMoments();
    this.#eventLabels.forEach((label) => this.labels.add(label));
    this.labels.draw();
    pen.box(0, 0, this.#left, this.#height, pen.colours.panel);
    this.#middles.forEach((y, name) => pen.write(name, pen.em * 0.6, y, pen.colours.ink));
    this.#headings.forEach(([y, bottom], group) => {
      pen.box(0, y - pen.em * HEADING / 2, this.#left, pen.em * HEADING, pen.colours.ink);
      pen.box(0, y, pen.em * 0.25, bottom - y - 2, pen.colours.ink);
      pen.write(group, pen.em * 0.6, y, pen.colours.paper);
    });
  }

  /** @param {Lane[]} lanes */
  #layOut(lanes) {
    const { clientWidth, clientHeight } = /** @type {HTMLElement} */ (this.canvas.parentElement);
    const em = rem();
    const isThin = (/** @type {Lane} */ lane) => lane.isClient || lane.name === "test";
    const [axis, thin, thinCount] = [em * 1.5, em * 1.9, lanes.filter(isThin).length];
    const headings = em * HEADING * new Set(lanes.map((lane) => lane.group).filter(Boolean)).size;
    const room = (clientHeight - 1 - axis - headings - thin * thinCount) / (lanes.length - thinCount || 1);
    const thick = clamp(room, em * 2.2, em * 12);
    let y = axis;
    [this.#middles, this.#headings, this.#targets, this.#eventLabels] = [new Map(), new Map(), [], new Map()];
    for (const lane of lanes) {
      if (lane.group && !this.#headings.has(lane.group)) {
        this.#headings.set(lane.group, [y + (em * HEADING) / 2, y]);
        y += em * HEADING;
      }
      const height = isThin(lane) ? thin : thick;
      this.#middles.set(lane.name, Math.round(y + height * (isThin(lane) ? 0.5 : 0.42)));
      y += height;
      this.#headings.get(lane.group)?.splice(1, 1, y);
    }
    [this.#width, this.#height] = [clientWidth, Math.floor(y)];
    this.pen = new Pen(this.canvas, this.#width, this.#height);
    this.#left = Math.max(0, ...lanes.map((lane) => this.pen.measure(lane.name))) + em * 1.2;
    this.labels = new Labels(this.pen, this.#left, this.#width);
  }

  #drawAxis() {
    const { pen, view } = this;
    const least = (view.span * pen.em * 7) / this.#width;
    const power = 10 ** Math.floor(Math.log10(least));
    const tick = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
    const digits = clamp(6 - Math.floor(Math.log10(tick)), 0, 6);
    for (let time = Math.max(0, Math.ceil(view.from / tick)) * tick; time < view.from + view.span; time += tick) {
      pen.box(Math.round(this.#x(time)), 0, 1, this.#height, pen.colours.panel);
      const [text, x] = [seconds(time, digits), this.#x(time) + 4];
      // A time that moved would name the wrong line.
      const end = x + pen.measure(text) + 1;
      this.labels.add({ texts: [text], x, y: pen.em * 0.75, end, colour: pen.colours.faint, rank: OTHER });
    }
  }

  /**
   * Calls `draw` for each span in sight that is a pixel wide or more. Span `n` begins at
   * `eventOf(n)`, and ends where the next begins.
   * @param {number} count
   * @param {(n: number) => number} eventOf
   * @param {(n: number, x: number, width: number) => void} draw
   */
  #eachSpan(count, eventOf, draw) {
    const { view, trace } = this;
    const start = (/** @type {number} */ n) => (n < count ? trace.at[eventOf(n)] : view.last + view.span);
    const first = Math.max(0, bisect(count, (n) => start(n) <= view.from) - 1);
    for (let n = first; n < count && start(n) < view.from + view.span; n++) {
      const [x, end] = [this.#near(start(n)), this.#near(start(n + 1))];
      if (end - x >= 1) draw(n, x, end - x);
    }
  }

  /**
   * The band above a group's lanes, which says what the group owns.
   * @param {string} group
   * @param {number} y
   */
  #drawHeading(group, y) {
    const { pen, trace } = this;
    const { sharings } = this.view;
    const { ink, panel, rule } = pen.colours;
    const half = (pen.em * HEADING) / 2;
    pen.box(this.#left, y - half, this.#width, 2 * half, panel);
    this.labels.avoidBand(y, half);
    this.#eachSpan(sharings.length, (n) => sharings[n], (n, x, width) => {
      const owns = ownedBy(trace, sharings[n], group).length > 0;
      const fill = owns ? rule : panel;
      pen.box(x, y - half, width, 2 * half, fill);
      pen.box(x, y - half, 2, 2 * half, ink);
      const place = { x: Math.max(x, this.#left) + 6, y, end: x + width - 2, rank: OF_LANE };
      this.labels.add({ ...place, texts: holdings(trace, sharings, n, group), colour: ink, backing: fill });
    });
  }

  /** @param {Lane} lane */
  #drawLane({ name, phases, cuts, isClient }) {
    const { pen, trace, view } = this;
    const { ink, faint, rule, bad, paper } = pen.colours;
    const [y, half] = [this.#middles.get(name) ?? 0, pen.em * 0.6];
    pen.box(this.#left, y, this.#width, 1, rule);
    if (phases.length > 0 || isClient) this.labels.avoidBand(y, half);
    this.#eachSpan(phases.length, (n) => phases[n], (n, x, width) => {
      const event = phases[n];
      const place = { x: x + 5, y, end: x + width - 2, rank: OF_LANE };
      if (trace.kind(event) === "crash") {
        pen.box(x, y - half, width, 2 * half, paper);
        pen.line([x, y, x + width, y], faint, 1, [2, 5]);
        this.labels.add({ ...place, texts: ["down"], colour: faint, backing: paper });
      } else if (trace.kind(event) === "role" && !view.hiddenKinds.has("roles")) {
        const [known, leads] = [trace.text(event) !== "", trace.leads(event)];
        const fill = known ? pen.shade(trace.round(event)) : pen.colours.panel;
        pen.box(x, y - half, width, 2 * half, fill, leads ? ink : paper, leads ? 2 : 1);
        const short = trace.word(event)[0].toUpperCase() + (known ? trace.round(event) : "");
        this.labels.add({ ...place, texts: [trace.role(event), short], colour: ink, backing: fill });
      }
    });
    if (view.hiddenKinds.has("links")) return;
    this.#eachSpan(cuts.length, (n) => cuts[n].event, (n, x, width) => {
      if (!cuts[n].text) return;
      pen.hatch(x, y + half + 2, width, pen.em * 0.4, bad);
      if (isClient) return;
      const place = { x: x + 5, y: y + half + pen.em * 0.55, end: x + width, rank: OF_LANE };
      this.labels.add({ ...place, texts: [cuts[n].text, "cut"], colour: bad, backing: paper });
    });
  }

  /**
   * When a message or an operation ends. Anything else takes no time.
   * @param {number} event
   */
  #endOf(event) {
    const { trace } = this;
    if (trace.end[event] > 0) return trace.at[trace.end[event]];
    const lasts = trace.kind(event) === "called" || trace.kind(event) === "sent";
    return lasts ? this.view.last : trace.at[event];
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  #drawEvents(start, end) {
    const { shown, from } = this.view;
    if (this.#indexed !== shown) {
      [this.#indexed, this.#reach] = [shown, new Array(Math.ceil(shown.length / BLOCK)).fill(0)];
      shown.forEach((event, n) => {
        const block = Math.floor(n / BLOCK);
        this.#reach[block] = Math.max(this.#reach[block], this.#endOf(event));
      });
    }
    for (let block = 0; block * BLOCK < start; block++) {
      if (this.#reach[block] < from) continue;
      for (const event of shown.subarray(block * BLOCK, Math.min(start, (block + 1) * BLOCK))) {
        if (this.#endOf(event) >= from) this.#drawEvent(event);
      }
    }
    const isSparse = end - start < this.#width / 5;
    for (let n = start; n < end; n++) this.#drawEvent(shown[n], undefined, isSparse);
  }

  /**
   * Bars that show how busy each lane is, from a sample of the events.
   * @param {number} start
   * @param {number} end
   */
  #drawDensity(start, end) {
    const { pen, trace, view } = this;
    const [columns, stride] = [Math.ceil(this.#width / 3), Math.ceil((end - start) / 20_000)];
    const counts = new Map([...this.#middles.keys()].map((name) => [name, new Uint16Array(columns)]));
    for (let n = start; n < end; n += stride) {
      const row = counts.get(trace.lane(view.shown[n]));
      if (row) row[Math.floor(this.#x(trace.at[view.shown[n]]) / 3)]++;
    }
    counts.forEach((row, name) => row.forEach((count, column) => {
      const height = Math.min(Math.log2(1 + count * stride) * 1.2, pen.em * 0.6);
      const foot = (this.#middles.get(name) ?? 0) - pen.em * 0.6;
      if (count > 0) pen.box(column * 3, foot - height, 2, height, pen.colours.faint);
    }));
    const steps = view.hiddenKinds.has("test steps") ? [] : view.steps;
    const [first, last] = [start, end - 1].map((n) => bisect(steps.length, (step) => steps[step] < view.shown[n]));
    if (last - first < MAX_IN_DETAIL) steps.slice(first, last).forEach((step) => this.#drawEvent(step));
    const hint = "Zoom in to see single events";
    const place = { x: this.#left, y: pen.em * 0.75, end: this.#width, rank: OF_LANE };
    this.labels.add({ ...place, texts: [hint], colour: pen.colours.accent, backing: pen.colours.paper });
  }

  /**
   * @param {number} event
   * @param {string} [highlight] The colour that makes it stand out.
   */
  #drawEvent(event, highlight, labelled = highlight !== undefined) {
    const { pen, trace } = this;
    const y = this.#middles.get(trace.lane(event));
    const x = this.#x(trace.at[event]);
    if (y === undefined || x > this.#width || this.#x(this.#endOf(event)) < 0) return;
    const kind = trace.kind(event);
    if (kind === "sent") return this.#drawMessage(event, x, y, highlight, labelled);
    if (kind === "called") return this.#drawOperation(event, y, highlight);
    if (kind === "log" || kind === "note") return this.#drawNote(event, x, y, highlight);
    const { ink, bad, paper } = pen.colours;
    if (kind === "crash") pen.cross(x, y, pen.em * 0.45, highlight ?? bad);
    else if (["step", "caption", "start"].includes(kind)) pen.box(x - 1, y - pen.em * 0.7, 2, pen.em * 1.4, highlight ?? ink);
    else return;
    if (kind === "crash") this.labels.avoid(x, y, pen.em * 0.45);
    if (kind === "step") {
      const texts = [pen.fit([trace.text(event)], this.#roomFor(event))];
      this.#eventLabels.set(event, { texts, x: x + 5, y, colour: ink, backing: paper, rank: OF_LANE });
    }
    this.#targets.push([event, x, y, x, y]);
  }

  /**
   * Things that come at one moment have heights of their own, so that none hides another.
   * @type {(event: number, x: number, y: number, highlight: string | undefined) => void}
   */
  #drawNote = (event, x, y, highlight) => {
    const { pen, trace } = this;
    const { faint, accent, good } = pen.colours;
    const [word, size] = [trace.kind(event) === "log" ? "log" : trace.word(event), pen.em * (highlight ? 0.36 : 0.24)];
    const level = y + pen.em * (word === "save" ? 0.9 : word === "log" ? -1.4 : -0.9);
    if (word === "log") pen.disc(x, level, size, highlight ?? accent);
    else if (word === "save") pen.box(x - size, level - size, 2 * size, 2 * size, highlight ?? faint);
    else if (word === "apply") pen.triangle(x, level, size * 1.2, highlight ?? good);
    else pen.diamond(x, level, size * 1.2, highlight ?? faint);
    this.labels.avoid(x, level, size);
    this.#targets.push([event, x, level, x, level]);
  };

  /**
   * The width that a step's words may take: up to the next step that is not hard on its heels.
   * @param {number} step
   */
  #roomFor(step) {
    const { steps } = this.view;
    const x = this.#x(this.trace.at[step]);
    const next = steps[bisect(steps.length, (n) => this.#x(this.trace.at[steps[n]]) < x + 3)];
    return Math.min(next === undefined ? Infinity : this.#x(this.trace.at[next]), this.#width) - x - 10;
  }

  /** @type {(event: number, x: number, y: number, highlight: string | undefined, labelled: boolean) => void} */
  #drawMessage = (event, x, y, highlight, labelled) => {
    const { pen, trace } = this;
    const target = this.#middles.get(trace.other(event));
    if (target === undefined) return;
    const [end, bits] = [trace.end[event], trace.number(event)];
    const [isLost, arrives] = ["lost", "delivered"].map((kind) => end > 0 && trace.kind(end) === kind);
    const edge = Math.sign(target - y) * pen.em * 0.6;
    const y1 = y + edge;
    // A message that does not arrive stops short of its receiver, and between two lanes.
    const y2 = arrives ? target - edge : target - edge * 1.9;
    const x2 = Math.max(this.#x(this.#endOf(event)), isLost ? x + pen.em * 0.5 : x);
    const isQuiet = (bits & (ROUTINE | REPLY)) !== 0 || !arrives;
    const colour = highlight ?? (isQuiet ? pen.colours.faint : pen.colours.ink);
    const dashes = bits & DUPLICATE ? [2, 3] : trace.flagged[event] ? [7, 4] : [];
    // Dashes far out of sight would cost as much as those in it.
    const within = (/** @type {number} */ at) => {
      const near = clamp(at, 0, this.#width);
      return [near, y1 + ((y2 - y1) * (near - x)) / (x2 - x)];
    };
    const points = x2 - x > this.#width ? [...within(x), ...within(x2)] : [x, y1, x2, y2];
    pen.context.globalAlpha = !highlight && (bits & ROUTINE || !arrives) ? 0.55 : 1;
    pen.line(points, colour, highlight ? 3 : isQuiet ? 1 : 1.4, dashes);
    if (isLost) pen.cross(x2, y2, pen.em * 0.25, highlight ?? pen.colours.bad);
    if (isLost && labelled) this.labels.avoid(x2, y2, pen.em * 0.25);
    if (arrives) pen.head(x2, y2, Math.atan2(y2 - y1, x2 - x), colour, (bits & REPLY) !== 0);
    pen.context.globalAlpha = 1;
    // A reply that says no is worth more words than one that says yes.
    const refusal = labelled && bits & REPLY ? /\w+: false\b/.exec(trace.text(event))?.[0] : undefined;
    if (labelled && (highlight || refusal || !isQuiet)) {
      const beside = (/** @type {number} */ level) => ({ x: x + ((x2 - x) * (level - y1)) / (y2 - y1 || 1) + 8, y: level });
      this.#eventLabels.set(event, {
        ...beside(y1 + edge * 1.3),
        otherwise: beside(y1 + edge * 3.2),
        texts: [refusal ?? trace.title(event)],
        colour,
        backing: pen.colours.paper,
        rank: highlight ? CHOSEN : OTHER,
      });
    }
    this.#targets.push([event, ...points]);
  };

  /** @type {(event: number, y: number, highlight: string | undefined) => void} */
  #drawOperation = (event, y, highlight) => {
    const { pen, trace } = this;
    const [x, end] = [this.#near(trace.at[event]), this.#near(this.#endOf(event))];
    const isWrong = trace.flagged[event] === 1;
    const border = highlight ?? (isWrong ? pen.colours.bad : pen.colours.faint);
    pen.box(x, y - pen.em * 0.6, Math.max(end - x, 2), pen.em * 1.2, pen.colours.panel, border, isWrong || highlight ? 3 : 1);
    const left = Math.max(x, this.#left) + 4;
    const text = (isWrong ? "✕ " : "") + trace.text(trace.end[event] || event);
    // The second way leaves room for a badge.
    const texts = [0, pen.em * 1.4].map((less) => pen.fit([text], end - left - 2 - less));
    this.#eventLabels.set(event, { texts, x: left, y, end, colour: pen.colours.ink, rank: OF_LANE });
    this.#targets.push([event, x, y, end, y]);
  };

  /** The failure with its numbered evidence, and the chosen moment. */
  #drawMoments() {
    const { pen, view } = this;
    const { bad, accent, paper } = pen.colours;
    const { failure } = view.heading;
    pen.box(this.#x(view.time) - 1, pen.em * 1.4, 1.5, this.#height, accent);
    if (!failure) return;
    const [x, width] = [this.#near(failure.at), pen.measure(failure.rule)];
    pen.line([x, 0, x, this.#height], bad, 1.5, [5, 3]);
    if (x > this.#left && x < this.#width) {
      const place = { x: x - width - 4, y: pen.em * 0.75, end: this.#width, rank: URGENT };
      this.labels.add({ ...place, texts: [failure.rule], colour: paper, backing: bad });
    }
    /** For each lane, where its last badge is. */
    const taken = new Map();
    failure.evidence.forEach(({ at, lane }, n) => {
      const [y, label] = [this.#middles.get(lane), String(n + 1)];
      if (y === undefined || at < view.from) return;
      const centre = Math.max(this.#x(at), (taken.get(lane) ?? -Infinity) + pen.em * 1.35);
      taken.set(lane, centre);
      pen.disc(centre, y, pen.em * 0.65, bad);
      this.labels.avoid(centre, y, pen.em * 0.65);
      pen.write(label, centre - pen.measure(label) / 2, y, paper);
    });
  }
}
