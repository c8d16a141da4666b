// The timeline's words, at the sizes of two projectors.

import assert from "node:assert/strict";
import { test } from "node:test";

import { draw } from "./kit.js";
import { reading } from "./reading.js";

/** Draws the timeline again, and returns the pairs of its words that overlap. */
async function collisions(reader) {
  await reader.page.evaluate(() => {
    const context = document.querySelector("#canvas").getContext("2d");
    window.words = [];
    context.scale = (...factors) => {
      window.words = [];
      CanvasRenderingContext2D.prototype.scale.apply(context, factors);
    };
    context.fillText = (text, x, y) => {
      const { width, actualBoundingBoxAscent, actualBoundingBoxDescent } = context.measureText(text);
      window.words.push({ text, left: x, right: x + width, top: y - actualBoundingBoxAscent, bottom: y + actualBoundingBoxDescent });
    };
  });
  await reader.press("d");
  const words = await reader.page.evaluate(() => window.words);
  assert.ok(words.length > 10);
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  return words.flatMap((a, n) => words.slice(n + 1).filter((b) => overlap(a, b)).map((b) => [a.text, b.text]));
}

const pages = [
  ["raftlab", ["demo", "figure-8", "--mistake", "commit-old-term-by-count"]],
  ["raftlab", ["demo", "figure-7"]],
  ["gallery", ["view", "many_elections_2A"]],
  ["gallery", ["view", "chaos_3A"], { GALLERY: "no-dedup" }],
];

for (const command of pages) {
  test(`no words collide in ${command[1].join(" ")}`, () => reading(draw(...command), async (reader) => {
    for (const [width, height] of [[1280, 720], [1920, 1080]]) {
      await reader.page.setViewportSize({ width, height });
      for (const keys of [["f"], ["Home", "PageDown", "PageDown"], ["PageDown"], ["p"], ["0", "p"]]) {
        await reader.press(...keys);
        assert.deepEqual(await collisions(reader), [], `at ${width} by ${height}, after ${keys}`);
      }
    }
  }));
}
