// The lecture demos, caption by caption.

import assert from "node:assert/strict";
import { test } from "node:test";

import { draw, run } from "./kit.js";
import { reading } from "./reading.js";

const names = run("raftlab", ["demo"]).stdout.match(/^\S+/gm);
const terms = (log) => log.map((box) => box.term).join(" ");

async function turnTo(reader, words) {
  for (let turns = 0; !(await reader.text("#caption")).includes(words); turns++) {
    assert.ok(turns < 20, `No caption says "${words}".`);
    await reader.click("#caption-next");
  }
}

test("there are ten demos", () => assert.equal(names.length, 10));

for (const name of names) {
  test(`${name} draws each caption, and fits a small projector`, () => {
    const demo = draw("raftlab", ["demo", name]);
    const captions = [...demo.stdout.matchAll(/^ *\d+\. (.*)/gm)].map(([, caption]) => caption);
    return reading(demo, async (reader) => {
      await reader.press("p");
      const pictures = new Set();
      for (const caption of captions) {
        assert.equal(await reader.text("#caption"), caption);
        pictures.add(await reader.picture());
        const overflowing = await reader.page.locator("html, #timeline, #cluster").evaluateAll((parts) =>
          parts.filter((it) => it.scrollHeight > it.clientHeight || it.scrollWidth > it.clientWidth).map((it) => it.id));
        assert.deepEqual(overflowing, [], caption);
        await reader.press("PageDown");
      }
      assert.equal(pictures.size, captions.length);
      await reader.press("PageUp");
      assert.equal(await reader.text("#caption"), captions.at(-2));
    }, { viewport: { width: 1280, height: 720 } });
  });
}

test("figure-7 shows the paper's logs", () => reading(draw("raftlab", ["demo", "figure-7"]), async (reader) => {
  await turnTo(reader, "This is Figure 7");
  assert.deepEqual(Object.values(await reader.logs()).map(terms), [
    "1 1 1 4 4 5 5 6 6 6",
    "1 1 1 4 4 5 5 6 6",
    "1 1 1 4",
    "1 1 1 4 4 5 5 6 6 6 6",
    "1 1 1 4 4 5 5 6 6 6 7 7",
    "1 1 1 4 4 4 4",
    "1 1 1 2 2 2 3 3 3 3 3",
  ]);
}));

test("figure-8 with its mistake shows a committed entry being lost", () => {
  const demo = draw("raftlab", ["demo", "figure-8", "--mistake", "commit-old-term-by-count"]);
  return reading(demo, async (reader) => {
    assert.equal(await reader.page.isVisible("#failure"), false);
    await turnTo(reader, "(c)");
    assert.match(await reader.page.locator("#failure:visible").textContent(), /commit-own-term/);
    await turnTo(reader, "the state machines differ");
    const { S0, S1 } = await reader.logs();
    assert.deepEqual([S0[1], S1[1]], [2, 3].map((term) => ({ index: 2, term, state: "committed" })));
  });
});

test("a failure that ends a demo comes after its last caption", () => {
  return reading(draw("raftlab", ["demo", "election", "--mistake", "busy-loop"]), async (reader) => {
    await reader.press(...Array(10).fill("PageDown"));
    assert.match(await reader.page.locator("#failure:visible").textContent(), /no-busy-loop/);
  });
});

test("snapshots and members are shown", async () => {
  await reading(draw("raftlab", ["demo", "snapshot"]), async (reader) => {
    await turnTo(reader, "jumps to index 9");
    assert.deepEqual((await reader.logs()).S2.map((box) => box.state), Array(9).fill("compacted"));
    assert.match(await reader.text("[data-lane=S2] .facts"), /commit 9 · snapshot 9/);
  });
  await reading(draw("raftlab", ["demo", "membership"]), async (reader) => {
    await turnTo(reader, "joint configuration");
    assert.match(await reader.text("[data-lane=S1] .facts"), /members \{S0, S1, S2\} and \{S2, S3, S4\}$/);
    assert.match(await reader.text("[data-lane=S3] .facts"), /members \{S0, S1, S2\}$/);
  });
});

test("shard-move heads each group with the shards that it owns", () => reading(draw("raftlab", ["demo", "shard-move"]), async (reader) => {
  const headings = () => reader.page.locator(".group-heading").evaluateAll((rows) =>
    rows.map((row) => `${row.cells[0].textContent}: ${row.cells[1].textContent}`));
  assert.deepEqual(await headings(), ["g100: shards 0 2 4 6 8", "g101: shards 1 3 5 7 9"]);
  await turnTo(reader, "Configuration 2");
  assert.deepEqual(await headings(), ["g100: shards 2 4 6 8", "g101: shards 0 1 3 5 7 9"]);
  assert.deepEqual(Object.keys(await reader.logs()).slice(2, 4), ["S2.g100", "S0.g101"]);
}));
