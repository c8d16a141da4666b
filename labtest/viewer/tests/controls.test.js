// Stepping, playing, zooming and filtering, on a passing run.

import assert from "node:assert/strict";
import { test } from "node:test";

import { draw } from "./kit.js";
import { reading } from "./reading.js";

const election = draw("gallery", ["view", "initial_election_2A"]);
const count = (events, word) => events.filter((event) => event.includes(word)).length;

test("steps go both ways, by key and by button", () => reading(election, async (reader) => {
  assert.match(await reader.text("#verdict"), /passed on seed 1/);
  await reader.stepTo(/RequestVote$/);
  const here = await reader.current();
  await reader.click("#forward");
  const next = await reader.current();
  assert.notEqual(next, here);
  await reader.press("ArrowLeft");
  assert.equal(await reader.current(), here);
  await reader.press("ArrowRight", "ArrowRight");
  await reader.click("#back");
  assert.equal(await reader.current(), next);
}));

test("play moves the clock, and pause stops it", () => reading(election, async (reader) => {
  await reader.page.keyboard.press(" ");
  await reader.page.waitForFunction(() => parseFloat(document.getElementById("clock").textContent) > 0.02);
  await reader.click("#play");
  const paused = await reader.clock();
  await reader.page.waitForTimeout(200);
  assert.equal(await reader.clock(), paused);
}));

test("zooming and scrolling change the picture, and not the moment", () => reading(election, async (reader) => {
  await reader.seek(1);
  await reader.press("0");
  const pictures = [await reader.picture()];
  const moves = [
    () => reader.press("+"),
    () => reader.click("#zoom-in"),
    () => reader.press("Shift+ArrowRight"),
    async () => {
      await reader.page.mouse.move(500, 300);
      await reader.page.mouse.down();
      await reader.page.mouse.move(300, 300);
      await reader.page.mouse.up();
    },
  ];
  for (const move of moves) {
    await move();
    await reader.drawn();
    pictures.push(await reader.picture());
  }
  assert.equal(new Set(pictures).size, pictures.length);
  await reader.click("#fit");
  assert.equal(await reader.picture(), pictures[0]);
  assert.equal(await reader.clock(), 1);
}));

test("filters hide a peer, a kind and the heartbeats", () => reading(election, async (reader) => {
  await reader.seek(1);
  const all = await reader.listed();
  assert.ok(count(all, "S1") > 0 && count(all, "AppendEntries") > 0);

  await reader.toggle("Peers", "S1");
  assert.deepEqual(Object.keys(await reader.logs()), ["S0", "S2"]);
  assert.equal(count(await reader.listed(), "→ S1") + count(await reader.listed(), "S1 gets"), 0);
  await reader.press("2");
  assert.deepEqual(await reader.listed(), all);

  await reader.press("h");
  const quiet = await reader.listed();
  assert.ok(count(quiet, "AppendEntries") === 0 && count(quiet, "RequestVote") > 0);
  await reader.toggle("Kinds", "RequestVote");
  assert.equal(count(await reader.listed(), "RequestVote"), 0);
}));

test("a click on an arrow opens its message, at projector size too", () => reading(election, async (reader) => {
  await reader.stepTo(/→ S\d RequestVote$/);
  await reader.press("p", ...Array(7).fill("+"));
  assert.equal(await reader.page.isVisible("#detail"), false);
  // The canvas has the words of whatever is under the pointer as its title.
  const box = await reader.page.locator("#canvas").boundingBox();
  const isOnArrow = async (x) => {
    await reader.page.mouse.move(box.x + x, box.y + box.height / 2 - 40);
    return /→ S\d RequestVote$/.test(await reader.page.getAttribute("#canvas", "title"));
  };
  let x = 60;
  while (!(await isOnArrow(x))) assert.ok((x += 8) < box.width, "No arrow crosses the middle.");
  await reader.page.mouse.down();
  await reader.page.mouse.up();
  await reader.drawn();
  assert.ok(await reader.page.isVisible("#detail"));
  assert.match(await reader.text("#detail"), /RequestVote \{\s+term: 1,\s+candidate_id: S\d,.*Its reply.*vote_granted: true/s);
}));

test("the page follows the system's dark mode, and a key changes it", () => reading(election, async (reader) => {
  const paper = () => reader.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert.equal(await paper(), "rgb(20, 22, 26)");
  await reader.press("d");
  assert.equal(await paper(), "rgb(255, 255, 255)");
}, { colorScheme: "dark" }));
