// Mouse and keyboard.

import { byId, inputById, make } from "./util.js";

/** @import { Timeline } from "./timeline.js" */
/** @import { View } from "./view.js" */

/**
 * @param {View} view
 * @param {Timeline} timeline
 */
export function connect(view, timeline) {
  const root = document.documentElement.classList;
  const restyle = (/** @type {string} */ name) => {
    root.toggle(name);
    byId("text-size").setAttribute("aria-pressed", String(root.contains("projector")));
    view.onChange();
  };
  /** Each action, with its button and its keys. @type {[string, string[], () => void][]} */
  const actions = [
    ["back", ["ArrowLeft"], () => view.step(-1)],
    ["forward", ["ArrowRight"], () => view.step(1)],
    ["play", [" "], player(view)],
    ["zoom-in", ["+", "="], () => view.zoom(0.5)],
    ["zoom-out", ["-"], () => view.zoom(2)],
    ["fit", ["0"], () => view.frame(view.first, view.last)],
    ["caption-back", ["PageUp"], () => view.turn(-1)],
    ["caption-next", ["PageDown"], () => view.turn(1)],
    ["theme", ["d"], () => restyle("dark")],
    ["text-size", ["p"], () => restyle("projector")],
    ["help-open", ["?"], () => /** @type {HTMLDialogElement} */ (byId("help")).showModal()],
    ["", ["Shift ArrowLeft"], () => view.show(view.from - view.span / 4, view.span)],
    ["", ["Shift ArrowRight"], () => view.show(view.from + view.span / 4, view.span)],
    ["", ["Home"], () => view.choose(view.shown[0] ?? -1)],
    ["", ["End"], () => view.seek(view.last)],
    ["", ["f"], () => view.showFailure()],
    ["", ["o"], () => {
      view.opened = view.opened === view.cursor ? NaN : view.cursor;
      view.onChange();
    }],
    ["", ["h"], () => byId("routine").click()],
  ];
  addFilters(view, "kind-filters", [...view.kinds].sort(), view.hiddenKinds);
  addFilters(view, "lane-filters", [...view.lanes.keys()], view.hiddenLanes)
    .slice(1, 10)
    .forEach((box, n) => actions.push(["", [String(n + 1)], () => box.click()]));
  for (const [id, , action] of actions) if (id) byId(id).addEventListener("click", action);

  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || usesKey(event)) return;
    const shift = event.shiftKey && event.key.startsWith("Arrow") ? "Shift " : "";
    const key = shift + (event.key.length === 1 ? event.key.toLowerCase() : event.key);
    const found = actions.find(([, keys]) => keys.includes(key));
    if (!found) return;
    event.preventDefault();
    found[2]();
  });
  const routine = inputById("routine");
  routine.checked = view.showsRoutine;
  routine.addEventListener("change", () => {
    view.showsRoutine = routine.checked;
    view.refilter();
  });
  byId("scrub").addEventListener("input", () => view.seek(inputById("scrub").valueAsNumber));
  followPointer(view, timeline);
}

/**
 * Whether the element in focus has a use of its own for the key.
 * @param {KeyboardEvent} event
 */
function usesKey({ target, key }) {
  if (!(target instanceof Element)) return false;
  return target.matches("dialog, dialog *, select")
    || (key === " " && target.matches("summary, [type=checkbox], button:focus-visible"))
    || (key.startsWith("Arrow") && target.id === "log-scroll");
}

/**
 * @param {View} view
 * @param {string} id
 * @param {string[]} names
 * @param {Set<string>} hidden
 */
function addFilters(view, id, names, hidden) {
  return names.map((name) => {
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
    box.addEventListener("change", () => {
      if (box.checked) hidden.delete(name);
      else hidden.add(name);
      view.refilter();
    });
    byId(id).append(make("label", "", box, ` ${name}`));
    return box;
  });
}

/**
 * The action that starts and stops the clock.
 * @param {View} view
 */
function player(view) {
  let [frame, before] = [0, 0];
  const toggle = () => {
    byId("play").textContent = frame ? "Play" : "Pause";
    if (frame) {
      cancelAnimationFrame(frame);
      frame = 0;
      return;
    }
    if (view.time >= view.last) view.seek(view.first);
    [frame, before] = [requestAnimationFrame(advance), performance.now()];
  };
  const advance = () => {
    const now = performance.now();
    view.seek(view.time + (now - before) * 1000 * Number(inputById("speed").value));
    [frame, before] = [requestAnimationFrame(advance), now];
    if (view.time >= view.last) toggle();
  };
  return toggle;
}

/**
 * A click chooses, a drag or the wheel scrolls, and the wheel with Ctrl zooms.
 * @param {View} view
 * @param {Timeline} timeline
 */
function followPointer(view, timeline) {
  const { canvas } = timeline;
  /** @type {{x: number, time: number, moved: boolean} | null} */
  let grip = null;
  canvas.addEventListener("pointerdown", ({ offsetX, pointerId }) => {
    grip = { x: offsetX, time: timeline.timeAt(offsetX), moved: false };
    canvas.setPointerCapture(pointerId);
  });
  canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    if (grip) {
      grip.moved ||= Math.abs(offsetX - grip.x) > 4;
      if (grip.moved) view.show(view.from + grip.time - timeline.timeAt(offsetX), view.span);
      return;
    }
    const event = timeline.eventAt(offsetX, offsetY);
    canvas.title = event < 0 ? "" : view.trace.describe(event);
    canvas.style.cursor = event < 0 ? "" : "pointer";
  });
  canvas.addEventListener("pointerup", ({ offsetX, offsetY }) => {
    if (grip && !grip.moved) {
      const event = timeline.eventAt(offsetX, offsetY);
      if (event < 0) view.seek(grip.time);
      else view.choose((view.opened = event));
    }
    grip = null;
  });
  canvas.addEventListener("pointercancel", () => (grip = null));
  canvas.addEventListener("wheel", (event) => {
    const { deltaX, deltaY } = event;
    const hasMoreLanes = canvas.clientHeight > byId("timeline").clientHeight;
    if (event.ctrlKey || event.metaKey) view.zoom(Math.exp(deltaY / 300), timeline.timeAt(event.offsetX));
    else if (hasMoreLanes && !event.shiftKey && Math.abs(deltaY) > Math.abs(deltaX)) return;
    else view.show(view.from + ((deltaX + deltaY) / canvas.clientWidth) * view.span, view.span);
    event.preventDefault();
  }, { passive: false });
}
