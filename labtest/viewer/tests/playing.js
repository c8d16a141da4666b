// Starts a playground on loopback, and plays with it in Chromium.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

import { Reader, programPath } from "./kit.js";

/** Starts `program play`, and returns its address, its process id and a way to stop it. */
export async function serve(program, args = [], env = {}) {
  const options = { env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "ignore"] };
  const child = spawn(programPath(program), ["play", "--no-open", ...args], options);
  const exited = once(child, "exit");
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const { value: address } = await lines.next();
  assert.match(String(address), /^http:\/\/127\.0\.0\.1:\d+\/\?token=[0-9a-f]{32}$/);
  const stop = () => {
    child.kill();
    return exited;
  };
  return { address, pid: child.pid, stop };
}

/** The playground in a tab, with the verbs of somebody who plays. */
export class Player extends Reader {
  /** Waits after each key, since the next may choose among what the server's answer shows. */
  async press(...keys) {
    for (const key of keys) await super.press(key);
  }

  /** Presses the button of an action. */
  async act(label) {
    await this.page.locator("#actions").getByRole("button", { name: label, exact: true }).click();
    await this.drawn();
  }

  /** Clicks a host or a message, and then one of its actions. */
  async actOn(name, label) {
    await this.click(`#ring [data-name="${name}"]`);
    await this.act(label);
  }

  /** Clicks a link, at its middle. */
  async clickLink(name) {
    const { x, y, width, height } = await this.page.locator(`#ring [data-name="${name}"] .halo`).evaluate((it) => it.getBoundingClientRect().toJSON());
    await this.page.mouse.click(x + width / 2, y + height / 2);
    await this.drawn();
  }

  /** Drags a line between a host and the others. */
  async dragPast(name) {
    const middleOf = async (selector) => {
      const { x, y, width, height } = await this.page.locator(selector).boundingBox();
      return [x + width / 2, y + height / 2];
    };
    const [[x, y], [centreX, centreY]] = [await middleOf(`#ring [data-name="${name}"]`), await middleOf("#hosts")];
    const [dx, dy] = [(centreX - x) * 0.35, (centreY - y) * 0.35];
    await this.page.mouse.move(x + dx - dy, y + dy + dx);
    await this.page.mouse.down();
    await this.page.mouse.move(x + dx + dy, y + dy - dx, { steps: 3 });
    await this.page.mouse.up();
    await this.drawn();
  }

  /** Fills in the open form, by the fields' labels, and confirms it. */
  async answer(fields) {
    const form = this.page.locator("#question");
    for (const [label, value] of Object.entries(fields)) {
      const field = form.locator("label", { hasText: new RegExp(`^${label}`) }).locator("input, select");
      if (typeof value === "boolean") await field.setChecked(value);
      else if (await field.evaluate((it) => it.tagName === "SELECT")) await field.selectOption(value);
      else await field.fill(value);
    }
    await this.click("#question button >> nth=0");
  }

  async setUp(fields) {
    await this.click("#setup");
    await this.answer(fields);
  }

  /** Presses "+1 s" so many times. */
  async wait(seconds) {
    for (let n = 0; n < seconds; n++) await this.click("#skip");
  }

  /** Steps on until something fits `selector`. */
  async stepUntil(selector) {
    for (let steps = 0; (await this.page.locator(selector).count()) === 0; steps++) {
      assert.ok(steps < 100, `Nothing fits ${selector}.`);
      await this.click("#forward");
    }
  }

  /** The names of the ring's parts that fit `selector`. */
  names(selector) {
    return this.page.locator(`#ring ${selector}`).evaluateAll((parts) => parts.map((it) => it.dataset.name));
  }

  /** The one server that leads. */
  async leader() {
    const leaders = await this.names(".host.leader");
    assert.equal(leaders.length, 1, `The leaders are: ${leaders}`);
    return leaders[0];
  }

  /** The commands in a row of the logs that fit `state`, as one word. */
  async commands(lane, state = ".committed") {
    return (await this.page.locator(`[data-lane=${lane}] .slot${state} small`).allTextContents()).join("");
  }

  /** All that the ring and the logs show. */
  scene() {
    return this.page.locator("#hosts > *, #links > *, #messages > *, #logs tr, #story, #clock").evaluateAll((parts) =>
      parts.map((it) => `${it.ariaLabel} ${it.getAttribute("transform")} ${it.textContent}`).sort());
  }

  /** Presses a button that saves a file, and returns where that is. */
  async download(selector, path) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), this.page.click(selector)]);
    await download.saveAs(path);
    return path;
  }

  async openFile(path) {
    const [chooser] = await Promise.all([this.page.waitForEvent("filechooser"), this.page.click("#open")]);
    await Promise.all([this.page.waitForResponse(/\/session/), chooser.setFiles(path)]);
    await this.drawn();
  }
}
