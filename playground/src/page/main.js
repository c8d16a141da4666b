// Asks how things stand, and draws the page again whenever that changes.

import { byId } from "../../../labtest/viewer/src/script/util.js";
import { Actions } from "./actions.js";
import { connect } from "./controls.js";
import { Logs } from "./logs.js";
import { Panels } from "./panels.js";
import { Ring } from "./ring.js";
import { Session, post } from "./session.js";

async function main() {
  document.documentElement.classList.toggle("dark", matchMedia("(prefers-color-scheme: dark)").matches);
  const session = new Session(await post("/order", JSON.stringify({ order: "look" })));
  const [ring, actions, panels] = [new Ring(session), new Actions(session), new Panels(session)];
  const parts = [panels, actions, ring, new Logs(session)];
  connect(session, ring, actions, panels);

  let isDue = false;
  let drawnAt = 0;
  const draw = (/** @type {number} */ now) => {
    session.pass(now - drawnAt);
    drawnAt = now;
    parts.forEach((part) => part.draw());
    isDue = session.isPlaying || session.isBusy;
    document.body.ariaBusy = String(isDue);
    if (isDue) requestAnimationFrame(draw);
  };
  session.onChange = () => {
    if (isDue) return;
    isDue = true;
    drawnAt = performance.now();
    document.body.ariaBusy = "true";
    requestAnimationFrame(draw);
  };
  addEventListener("resize", session.onChange);
  session.onChange();
}

main().catch((error) => {
  byId("notice").hidden = false;
  byId("notice").textContent = `The playground cannot be drawn: ${error}`;
  throw error;
});
