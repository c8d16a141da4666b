// Reads the run, and redraws the page whenever the view changes.

import { Cluster } from "./cluster.js";
import { inflate } from "./columns.js";
import { connect } from "./controls.js";
import { Panels, drawHeading } from "./panels.js";
import { Timeline } from "./timeline.js";
import { Trace } from "./trace.js";
import { byId } from "./util.js";
import { View } from "./view.js";

async function main() {
  document.documentElement.classList.toggle("dark", matchMedia("(prefers-color-scheme: dark)").matches);
  const trace = new Trace(await inflate(byId("packed").textContent ?? ""));
  const view = new View(JSON.parse(byId("heading").textContent ?? ""), trace);
  const timeline = new Timeline(/** @type {HTMLCanvasElement} */ (byId("canvas")), view);
  // The timeline comes last, as it takes the room that the others leave.
  const parts = [new Panels(view), new Cluster(view), timeline];
  drawHeading(view);
  connect(view, timeline);

  if (view.captions.length > 0) view.showCaption(0);
  else if (view.heading.failure) view.showFailure();
  else view.showStart();

  const draw = () => {
    parts.forEach((part) => part.draw());
    document.body.ariaBusy = "false";
  };
  view.onChange = () => {
    if (document.body.ariaBusy !== "true") requestAnimationFrame(draw);
    document.body.ariaBusy = "true";
  };
  new ResizeObserver(view.onChange).observe(byId("timeline"));
  draw();
}

main().catch((error) => {
  byId("notice").hidden = false;
  byId("notice").textContent = `This page cannot be drawn. It may be damaged, or the browser too old: ${error}`;
  throw error;
});
