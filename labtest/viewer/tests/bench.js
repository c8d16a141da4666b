// What a page costs: for the reference's largest graded run, and for made-up runs of two sizes.

import { readFileSync, statSync } from "node:fs";

import { inflate } from "../src/script/columns.js";
import { Reader, draw, launch, run } from "./kit.js";

const [ROUNDS, FRAMES] = [5, 120];
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];

/** The time from one frame to the next, while the wheel turns. Runs in the page. */
async function scroll(frames) {
  const [canvas, gaps] = [document.getElementById("canvas"), []];
  let before = await new Promise(requestAnimationFrame);
  while (gaps.length < frames) {
    canvas.dispatchEvent(new WheelEvent("wheel", { deltaX: gaps.length % 60 < 30 ? -20 : 20 }));
    const now = await new Promise(requestAnimationFrame);
    gaps.push(now - before);
    before = now;
  }
  return gaps;
}

async function measure(browser, program, name) {
  const drawings = Array.from({ length: ROUNDS }, () => {
    const began = performance.now();
    return { ...draw(program, ["view", name]), took: performance.now() - began };
  });
  const [{ path }, written] = [drawings[0], quantile(drawings.map((it) => it.took), 0.5)];
  const packed = /id="packed">([^<]*)/.exec(readFileSync(path, "utf8"))[1];
  const events = (await inflate(packed)).column().length;

  const [openings, slowFrames] = [[], []];
  while (openings.length < ROUNDS) {
    const reader = await Reader.open(browser, path);
    openings.push(await reader.page.evaluate(() => performance.now()));
    if (openings.length === ROUNDS) {
      // From the whole run down to single messages.
      await reader.press("End", "0");
      for (let zoom = 0; zoom < 7; zoom++) {
        slowFrames.push(quantile(await reader.page.evaluate(scroll, FRAMES), 0.95));
        await reader.press("+", "+");
      }
    }
    await reader.close();
  }
  return {
    events,
    "MB": +(statSync(path).size / 1e6).toFixed(2),
    "run and write, s": +(written / 1000).toFixed(1),
    "open, s": +(quantile(openings, 0.5) / 1000).toFixed(2),
    "frame, ms": Math.round(Math.max(...slowFrames)),
  };
}

const runs = run("lab", ["run", "--seed", "1", "--json"]).stdout.trim().split("\n").map((line) => JSON.parse(line));
const largest = runs.reduce((one, other) => (other.rpcs > one.rpcs ? other : one)).test;
const browser = await launch();
const table = { [largest]: await measure(browser, "lab", largest) };
for (const name of ["chatter_70000_V", "chatter_700000_V"]) table[name] = await measure(browser, "examples/odd_runs", name);
await browser.close();
console.table(table);
