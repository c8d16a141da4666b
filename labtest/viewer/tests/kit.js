// Makes pages with the programs that cargo has built, and opens them in Chromium.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const built = resolve(root, process.env.CARGO_TARGET_DIR ?? "target", "debug");
const folder = mkdtempSync(join(tmpdir(), "viewer-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
let pages = 0;

/** Where a program of the build folder is. */
export function programPath(program) {
  return join(built, program);
}

/** A path for a new file, which is removed in the end. */
export function freshPath(extension) {
  return join(folder, `${pages++}.${extension}`);
}

/** Runs a program of the build folder. A failed test is no error here. */
export function run(program, args, env = {}, statuses = [0, 1]) {
  const options = { env: { ...process.env, ...env }, encoding: "utf8", maxBuffer: 2 ** 28 };
  const result = spawnSync(programPath(program), args, options);
  assert.ifError(result.error);
  assert.ok(statuses.includes(result.status), result.stderr);
  return result;
}

/** Runs a command that writes a page, and returns its result with the page's path. */
export function draw(program, args, env = {}) {
  const path = freshPath("html");
  return { ...run(program, [...args, "--out", path], env), path };
}

/** Starts the browser that CHROMIUM names, or the one on the PATH. */
export function launch() {
  const places = process.env.PATH.split(delimiter).map((place) => join(place, "chromium"));
  const executablePath = process.env.CHROMIUM ?? places.find(existsSync);
  assert.ok(executablePath, "There is no chromium on the PATH. Install it, or set CHROMIUM.");
  return chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-quic"] });
}

/** A page in a tab, with the verbs of somebody who reads it. */
export class Reader {
  /** Console messages, errors, and requests for anything but the page. */
  complaints = [];

  /** Opens a file, or the address of a server. The page may ask that server for more. */
  static async open(browser, path, options = {}) {
    const reader = new this();
    const page = (reader.page = await browser.newPage({ viewport: { width: 1366, height: 768 }, ...options }));
    const isServed = path.startsWith("http:");
    const url = isServed ? path : pathToFileURL(path).href;
    const isOwn = (asked) => asked === url || (isServed && new URL(asked).origin === new URL(url).origin);
    page.on("console", (message) => reader.complaints.push(message.text()));
    page.on("pageerror", (error) => reader.complaints.push(String(error)));
    page.on("request", (request) => isOwn(request.url()) || reader.complaints.push(request.url()));
    await page.goto(url);
    await reader.drawn();
    return reader;
  }

  async close() {
    await this.page.close();
    assert.deepEqual(this.complaints, []);
  }

  drawn() {
    return this.page.waitForFunction(() => document.body.ariaBusy === "false");
  }

  async press(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
    await this.drawn();
  }

  async click(selector) {
    await this.page.click(selector);
    await this.drawn();
  }

  async seek(seconds) {
    await this.page.locator("#scrub").fill(String(Math.round(seconds * 1e6)));
    await this.drawn();
  }

  /** Ticks or clears the filter of this name, in the menu "Peers" or "Kinds". */
  async toggle(menu, name) {
    await this.click(`summary:text-is("${menu}")`);
    await this.page.getByLabel(name, { exact: true }).click();
    await this.click(`summary:text-is("${menu}")`);
  }

  text(selector) {
    return this.page.locator(selector).textContent();
  }

  /** The chosen event, as the list gives it. */
  current() {
    return this.text("#events [aria-current]");
  }

  /** The events round the chosen one. */
  listed() {
    return this.page.locator("#events li").allTextContents();
  }

  async clock() {
    return parseFloat(await this.text("#clock"));
  }

  /** The timeline's pixels. */
  picture() {
    return this.page.locator("#canvas").evaluate((canvas) => canvas.toDataURL());
  }

  /** Each peer's boxes: their index, term and state. */
  logs() {
    return this.page.locator("#logs tr[data-lane]").evaluateAll((rows) => {
      const box = (slot) => ({ index: Number(slot.dataset.index), term: Number(slot.textContent), state: slot.classList[1] });
      return Object.fromEntries(rows.map((row) => [row.dataset.lane, [...row.querySelectorAll("[data-index]")].map(box)]));
    });
  }

  /** Steps on until the chosen event fits `pattern`. */
  async stepTo(pattern) {
    for (let steps = 0; steps < 200; steps++) {
      await this.press("ArrowRight");
      if (pattern.test(await this.current())) return;
    }
    assert.fail(`No event fits ${pattern}.`);
  }
}
