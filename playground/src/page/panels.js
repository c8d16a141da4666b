// The parts of the page that are text: the heading, the notice, the report, the story and the clock.

import { report } from "../../../labtest/viewer/src/script/report.js";
import { byId, inputById, make, seconds } from "../../../labtest/viewer/src/script/util.js";

/** @import { Session } from "./session.js" */

/** After this many real milliseconds without an answer, the page says that it is waiting. */
const LONG_WAIT = 1500;
/** By this time on the run's clock, any Raft of several servers has sent something. */
const FIRST_MESSAGE_DUE = 3000;

/** @param {number} milliseconds */
function clockText(milliseconds) {
  return seconds(milliseconds * 1000);
}

export class Panels {
  showsOutput = false;
  /** What each element was last drawn from. @type {Map<string, string>} */
  #drawn = new Map();

  /** @param {Session} session */
  constructor(session) {
    this.session = session;
  }

  draw() {
    const { title, about, seed, setup } = this.session.standing;
    document.title = `${title} · playground`;
    this.#write("title", title);
    this.#write("about", `${about} Rules of Lab ${setup.lab}, seed ${seed}.`);
    this.#write("notice", this.#notice());
    byId("notice").hidden = byId("notice").textContent === "";
    this.#drawFailures();
    this.#drawWords();
    this.#drawTime();
  }

  /**
   * Fills an element, unless it was last filled from the same `source`.
   * @type {(id: string, source: unknown, parts: () => (Node | string)[]) => void}
   */
  #fill = (id, source, parts) => {
    const wanted = JSON.stringify(source);
    if (this.#drawn.get(id) !== wanted) byId(id).replaceChildren(...parts());
    this.#drawn.set(id, wanted);
  };

  /** @type {(id: string, text: string) => void} */
  #write = (id, text) => this.#fill(id, text, () => [text]);

  #notice() {
    const { error, askedAt, standing, frame } = this.session;
    if (error) return error[0].toUpperCase() + error.slice(1) + (/[.?]$/.test(error) ? "" : ".");
    if (askedAt !== null && performance.now() - askedAt > LONG_WAIT) {
      return "Waiting for the run. If the code is stuck, it is stopped within seconds, with a report.";
    }
    if (standing.parted) return standing.parted;
    if (standing.doesNotRepeat) {
      return "This run does not repeat, so going back has changed the past. The usual causes are going through a " +
        "HashMap or HashSet (use BTreeMap), an unseeded generator (use labrt::rand) and std::time (use labrt::time).";
    }
    if (frame.time >= standing.limit) return `A session lasts ${standing.limit / 1000} s. Go back, or start another under Set-up.`;
    if (frame.sent === 0 && frame.time >= FIRST_MESSAGE_DUE && standing.setup.members > 1 && !frame.isOver) {
      return "No server has sent anything yet. Does `new` start a thread that campaigns after a timeout, by labrt's clock?";
    }
    return "";
  }

  #drawFailures() {
    const { session } = this;
    const { failures } = session.standing;
    const { isOver } = session.frame;
    byId("failure").hidden = failures.length === 0;
    this.#fill("failure", [failures, isOver], () => {
      // The frame of the next millisecond is the first that shows a piece of evidence.
      const parts = failures.toReversed().flatMap((failure) =>
        report(failure, true, (n) => session.seek(Math.floor(failure.evidence[n].at / 1000) + 1)));
      const next = isOver ? "The run has ended. Undo or step back, and try something else." : "Play on to see the harm, or go back.";
      return [...parts, make("p", "", make("i", "", next))];
    });
  }

  #drawWords() {
    const { frame, standing, chosenMessage } = this.session;
    let detail = "";
    if (this.showsOutput) {
      const logged = frame.logged.map(({ at, text }) => `${clockText(at)} ${text}`);
      const printed = standing.printed.length > 0 ? ["Printed, latest first:", ...standing.printed.toReversed()] : [];
      detail = [...logged.toReversed(), ...printed].join("\n") || "Lines from log::debug! and println! appear here.";
    } else if (chosenMessage) {
      detail = `${chosenMessage.name}\n${chosenMessage.fields}`;
    }
    this.#write("detail", detail);
    byId("detail").hidden = detail === "";
    byId("story").hidden = detail !== "";
    byId("output").ariaPressed = String(this.showsOutput);
    this.#fill("story", frame.story, () => frame.story.toReversed().map(({ at, text }) =>
      make("li", "", make("time", "", clockText(at)), make("span", "", text))));
  }

  #drawTime() {
    const { frame, standing, isPlaying, isBusy, canGoOn } = this.session;
    const { actions, end } = standing;
    this.#write("clock", clockText(frame.time));
    this.#write("play", isPlaying ? "Pause" : "Play");
    for (const id of ["play", "forward", "skip"]) inputById(id).disabled = !canGoOn;
    byId("forget").hidden = !actions.some((at) => at >= frame.time);
    // The slider stays where it is being dragged.
    if (isPlaying || !isBusy) Object.assign(inputById("scrub"), { max: end, value: frame.time });
    const places = [...new Set(actions.map((at) => Math.min(100, (100 * at) / end).toFixed(1)))];
    this.#fill("marks", places, () => places.map((place) => {
      const mark = make("i", "");
      mark.style.left = `${place}%`;
      return mark;
    }));
  }
}
