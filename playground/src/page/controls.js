// Mouse and keyboard.

import { byId, clamp, inputById, make } from "../../../labtest/viewer/src/script/util.js";
import { askForSetup } from "./dialogs.js";
import { linksAmong } from "./ring.js";
import { addressOf } from "./session.js";
import { distance, isRightOf, lineEnds, setAttributes } from "./shapes.js";

/** @import { Actions } from "./actions.js" */
/** @import { Panels } from "./panels.js" */
/** @import { Ring } from "./ring.js" */
/** @import { Session } from "./session.js" */
/** @import { Point } from "./shapes.js" */
/** @import { Choice } from "./types.js" */

/** A shorter drag than this, in the ring's units, is a click. */
const SHORTEST_DRAG = 60;

/** @type {(session: Session, ring: Ring, actions: Actions, panels: Panels) => void} */
export const connect = (session, ring, actions, panels) => {
  const speed = /** @type {HTMLSelectElement} */ (byId("speed"));
  const changeSpeed = (/** @type {number} */ by) => {
    speed.selectedIndex = clamp(speed.selectedIndex + by, 0, speed.length - 1);
    session.speed = Number(speed.value);
  };
  const toggleOutput = () => {
    panels.showsOutput = !panels.showsOutput;
    session.onChange();
  };
  /** Each control, with its button and its keys. @type {[string, string[], () => void][]} */
  const controls = [
    ["play", [" "], () => session.setPlaying(!session.isPlaying)],
    ["back", ["ArrowLeft"], () => session.tell("back")],
    ["forward", ["ArrowRight"], () => session.tell("step")],
    ["skip", ["Shift ArrowRight"], () => session.skip(1000)],
    ["", ["Shift ArrowLeft"], () => session.skip(-1000)],
    ["", ["Home"], () => session.seek(0)],
    ["", ["End"], () => session.seek(session.standing.end)],
    ["", ["-"], () => changeSpeed(-1)],
    ["", ["+", "="], () => changeSpeed(1)],
    ["forget", ["F"], () => session.tell("forget")],
    ["", ["L"], () => chooseNext(session, "link", linksAmong(session.hostNames))],
    ["", ["M"], () => chooseNext(session, "message", session.steerable.map(({ name }) => name))],
    ["", ["Escape"], () => session.choose(null)],
    ["setup", ["E"], () => askForSetup(session)],
    ["open", [], () => byId("file").click()],
    ["save", [], () => download("/session")],
    ["picture", [], () => download("/picture")],
    ["output", ["O"], toggleOutput],
    ["theme", ["D"], () => document.documentElement.classList.toggle("dark")],
    ["help-open", ["?"], () => /** @type {HTMLDialogElement} */ (byId("help")).showModal()],
  ];
  for (const [id, , perform] of controls) if (id) byId(id).addEventListener("click", perform);

  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || usesKey(event)) return;
    const shift = event.shiftKey && event.key.startsWith("Arrow") ? "Shift " : "";
    const key = shift + (event.key.length === 1 ? event.key.toUpperCase() : event.key);
    const control = controls.find(([, keys]) => keys.includes(key));
    const focused = choiceAt(event.target);
    if (control) control[2]();
    else if (key === "Enter" && focused) session.choose(focused);
    else if (session.hostNames.includes(`S${key}`)) session.choose({ kind: "host", name: `S${key}` });
    else if (!actions.press(key)) return;
    event.preventDefault();
  });
  // After a click, Space should play or pause, and not press that button again.
  document.addEventListener("click", ({ target, detail }) => {
    if (detail > 0 && target instanceof Element) target.closest("button")?.blur();
  });

  changeSpeed(0);
  speed.addEventListener("change", () => changeSpeed(0));
  byId("scrub").addEventListener("input", () => session.seek(inputById("scrub").valueAsNumber));
  byId("file").addEventListener("change", () => {
    const file = inputById("file").files?.[0];
    if (file) session.open(file);
    // The same file may be chosen again.
    inputById("file").value = "";
  });
  followPointer(session, ring);
};

/**
 * Whether the element in focus has a use of its own for the key.
 * @param {KeyboardEvent} event
 */
function usesKey({ target, key }) {
  if (!(target instanceof Element)) return false;
  return target.matches("dialog[open], dialog[open] *")
    || (key === " " && target.matches("button"))
    || (key.startsWith("Arrow") && target.matches("#log-scroll"));
}

/** @type {(session: Session, kind: Choice["kind"], names: string[]) => void} */
const chooseNext = (session, kind, names) => {
  const { choice } = session;
  // From a host, begin with what has to do with it.
  const next = choice?.kind === "host"
    ? Math.max(0, names.findIndex((name) => name.split(" ").includes(choice.name)))
    : names.findIndex((name) => session.isChosen(kind, name)) + 1;
  if (names.length > 0) session.choose({ kind, name: names[next % names.length] });
};

/** @param {string} path */
function download(path) {
  Object.assign(make("a", ""), { href: addressOf(path), download: "" }).click();
}

/**
 * The part of the ring that an element belongs to.
 * @param {EventTarget | null} target
 * @returns {Choice | null}
 */
function choiceAt(target) {
  const part = target instanceof Element ? target.closest("#ring [data-name]") : null;
  if (!part) return null;
  return { kind: /** @type {Choice["kind"]} */ (part.classList[0]), name: String(part.getAttribute("data-name")) };
}

/**
 * A press chooses what is under the pointer. A drag draws a line, and cuts the links that join its two sides.
 * @type {(session: Session, ring: Ring) => void}
 */
const followPointer = (session, ring) => {
  const svg = /** @type {SVGSVGElement} */ (document.querySelector("#ring"));
  const pointOf = (/** @type {PointerEvent} */ { clientX, clientY }) =>
    new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM()?.inverse());
  /** @type {Point | null} */
  let start = null;
  const finish = () => {
    start = null;
    byId("knife").setAttribute("visibility", "hidden");
  };
  svg.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    start = pointOf(event);
    svg.setPointerCapture(event.pointerId);
    session.choose(choiceAt(event.target));
  });
  svg.addEventListener("pointermove", (event) => {
    if (!start || distance(start, pointOf(event)) < SHORTEST_DRAG) return;
    setAttributes(byId("knife"), { ...lineEnds(start, pointOf(event)), visibility: "visible" });
  });
  svg.addEventListener("pointercancel", finish);
  svg.addEventListener("pointerup", (event) => {
    const [from, to] = [start, pointOf(event)];
    finish();
    if (!from || distance(from, to) < SHORTEST_DRAG) return;
    const sideOf = (/** @type {boolean} */ right) =>
      [...ring.places].filter(([, place]) => isRightOf(from, to, place) === right).map(([name]) => name);
    const [side] = [sideOf(true), sideOf(false)].sort((a, b) => a.length - b.length);
    session.choose(null);
    if (side.length > 0) session.act(() => ({ do: "partition", side }));
  });
};
