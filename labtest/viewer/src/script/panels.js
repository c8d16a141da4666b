// The parts of the page that are text: the verdict, the caption, the events and the chosen one.

import { badge, report } from "./report.js";
import { REPLY } from "./trace.js";
import { byId, clamp, inputById, make, makeButton, seconds } from "./util.js";

/** @import { View } from "./view.js" */

/** How many events the list shows. */
const LISTED = 13;

/**
 * Fills in what never changes.
 * @param {View} view
 */
export function drawHeading(view) {
  const { name, about, seed, real, recorded, leftOut, limit, failure } = view.heading;
  document.title = view.captions.length > 0 ? name : `${name}, seed ${seed}`;
  byId("name").textContent = name;
  byId("about").textContent = about;
  const isStory = view.captions.length > 0;
  const verdict = `${failure ? "✕ failed" : "✓ passed"} on seed ${seed}${real ? " in real mode" : ""}`;
  byId("verdict").textContent = isStory ? "" : verdict;
  byId("verdict").classList.toggle("failed", failure !== null);
  byId("story").hidden = !isStory;
  const count = (/** @type {number} */ number) => number.toLocaleString("en");
  byId("notice").hidden = recorded && leftOut === 0;
  // A sweep keeps only its last scene, and a real run its last part, so a page need not be full.
  const shown = view.trace.length < limit
    ? "This page shows the last part of the run"
    : `This run is too long for one page. It shows the last ${count(limit)} events before ${failure ? "the failure" : "the end"}`;
  byId("notice").textContent = recorded
    ? `${shown}, from ${seconds(view.first)} on, and leaves out ${count(leftOut)}.`
    : "There are no events to show: this run was not recorded, and could not be repeated.";
  if (!failure) return;

  const goTo = (/** @type {number} */ n) =>
    (view.proofs[n] >= 0 ? view.choose(view.proofs[n]) : view.seek(failure.evidence[n].at));
  byId("failure").append(...report(failure, !isStory, goTo));
}

export class Panels {
  /** What was last drawn. @type {unknown[]} */
  #drawn = [];

  /** @param {View} view */
  constructor(view) {
    this.view = view;
  }

  draw() {
    const { view } = this;
    const wanted = [view.cursor, view.shown, view.time, view.opened];
    const firstChange = wanted.findIndex((part, n) => !Object.is(part, this.#drawn[n]));
    if (firstChange < 0) return;
    this.#drawn = wanted;
    byId("clock").textContent = seconds(view.time, 4);
    Object.assign(inputById("scrub"), { min: view.first, max: view.last, value: view.time });
    byId("failure").hidden = !view.showsFailure;
    byId("detail").classList.toggle("opened", view.opened === view.cursor);
    // The rest depends on the event and the filters alone.
    if (firstChange > 1) return;
    const told = view.captions[view.caption];
    if (told !== undefined) {
      byId("caption").textContent = view.trace.text(told);
      byId("caption-count").textContent = `${view.caption + 1} / ${view.captions.length}`;
    }
    this.#drawList();
    byId("detail").replaceChildren(...this.#detail());
  }

  #drawList() {
    const { view } = this;
    const { trace, shown } = view;
    const hadFocus = byId("events").contains(document.activeElement);
    const start = clamp(view.place - Math.ceil(LISTED / 2), 0, Math.max(0, shown.length - LISTED));
    const items = [...shown.subarray(start, start + LISTED)].map((event) => {
      const marks = view.proofs.flatMap((proof, n) => (proof === event ? [badge(n)] : []));
      const time = make("time", "", (trace.at[event] / 1e6).toFixed(4));
      const button = makeButton(() => view.choose(event), time, ...marks, trace.describe(event));
      if (event === shown[view.place - 1]) button.setAttribute("aria-current", "step");
      return make("li", "", button);
    });
    byId("events").replaceChildren(...items);
    const current = byId("events").querySelector("[aria-current]");
    if (hadFocus && current instanceof HTMLElement) current.focus();
  }

  #detail() {
    const { view } = this;
    const { trace } = view;
    const event = view.shown[view.place - 1];
    if (event === undefined) return [];
    const origin = trace.origin(event);
    if (trace.kind(origin) === "called") {
      const end = trace.end[origin];
      const returned = end ? `returned at ${seconds(trace.at[end], 4)}` : "never returned";
      return [
        make("h2", "", `${trace.lane(origin)} ${trace.text(end || origin)}`),
        make("p", "", `Called at ${seconds(trace.at[origin], 4)}, ${returned}.`),
        make("p", "", trace.flagged[origin] ? "✕ It is among those that cannot be ordered." : ""),
      ];
    }
    if (trace.kind(origin) !== "sent") {
      const level = trace.kind(event) === "log" ? `, ${trace.word(event)}` : "";
      return [make("h2", "", seconds(trace.at[event], 6) + level), make("pre", "", trace.describe(event))];
    }
    const isReply = trace.number(origin) & REPLY;
    const twin = isReply ? trace.request(origin) : trace.reply[origin] || -1;
    const parts = [
      make("h2", "", trace.describe(origin)),
      make("p", "", `Sent at ${seconds(trace.at[origin], 4)}. ${trace.fate(origin)}`),
      make("pre", "", indented(trace.text(origin))),
    ];
    if (twin < 0) return parts;
    return [...parts, make("h2", "", isReply ? "In answer to" : "Its reply"), make("pre", "", indented(trace.text(twin)))];
  }
}

/**
 * What Rust's `Debug` printed, with a line for each field and for each item of a field's list.
 * @param {string} fields
 */
function indented(fields) {
  let [text, depth] = ["", 0];
  const fresh = () => `\n${"  ".repeat(depth)}`;
  /** For each open bracket, whether its items get lines of their own. @type {boolean[]} */
  const open = [];
  for (const [token] of fields.matchAll(/"(?:[^"\\]|\\.)*"|\[\]|\{ | \}|, |./gsu)) {
    if (["{ ", "{", "[", "("].includes(token)) {
      const breaks = (token === "{ " && open.length === 0) || (token === "[" && open.length === 1);
      open.push(breaks);
      depth += Number(breaks);
      text += breaks ? token.trim() + fresh() : token;
    } else if ([" }", "}", "]", ")"].includes(token) && open.pop()) {
      depth--;
      text += fresh() + token.trim();
    } else {
      text += token === ", " && open.at(-1) ? `,${fresh()}` : token;
    }
  }
  return text;
}
