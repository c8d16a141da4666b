// What the page says of failures, logs, messages, other labs and odd runs.

import assert from "node:assert/strict";
import { test } from "node:test";

import { draw } from "./kit.js";
import { reading } from "./reading.js";

const odd = (name) => draw("examples/odd_runs", ["view", name]);

test("a failure opens at the broken rule, with its evidence marked", () => {
  const run = draw("gallery", ["view", "votes_survive_restart_2C"], { GALLERY: "vote-not-persisted" });
  return reading(run, async (reader) => {
    assert.match(await reader.text("#failure"), /S0 voted twice in term \d+\.Rule one-vote-per-term/);
    const failedAt = Number(/at ([\d.]+) s/.exec(run.stdout)[1]);
    assert.ok(Math.abs((await reader.clock()) - failedAt) < 0.001);
    const printed = run.stdout.match(/^ +[\d.]+ s {2}.*/gm).map((line, n) => n + 1 + line.trim().replace("  ", " "));
    assert.deepEqual(await reader.page.locator("#failure li").allTextContents(), printed);
    assert.equal(await reader.text("#events [aria-current] .badge"), String(printed.length));

    await reader.click("#failure li:has-text('crashes') button");
    assert.match(await reader.current(), /2S0 crashes$/);
    await reader.press("Home", "f");
    assert.match(await reader.text("#detail"), /vote_granted: true.*In answer to.*candidate_id: S2/s);
  });
});

/** From the run's log lines: each acknowledgement of entries, and each apply. */
function provedEntries(log) {
  const [requests, proofs] = [new Map(), []];
  for (const [, at, peer, text] of log.matchAll(/^ *([\d.]+) s {2}(S\d) +(.*)$/gm)) {
    const request = /request (\d+): AppendEntries .*prev_log_index: (\d+)/.exec(text);
    const accepted = /reply (\d+): AppendEntriesReply .*success: true/.exec(text);
    const applied = /^applies index (\d+) of term (\d+)/.exec(text);
    const entry = (term, index) => ({ index, term: Number(term) });
    if (request) {
      const terms = [...text.matchAll(/Entry \{ term: (\d+)/g)];
      requests.set(request[1], terms.map(([, term], n) => entry(term, Number(request[2]) + n + 1)));
    } else if (accepted && requests.get(accepted[1]).length > 0) {
      proofs.push({ at: Number(at), peer, entries: requests.get(accepted[1]) });
    } else if (applied) {
      proofs.push({ at: Number(at), peer, entries: [entry(applied[2], Number(applied[1]))], state: "committed" });
    }
  }
  return proofs;
}

test("the logs on show are those of the trace, going forward and back", () => {
  const run = draw("gallery", ["view", "rejoin_2B"], { RUST_LOG: "trace" });
  const proofs = provedEntries(run.stderr);
  assert.ok(proofs.length > 10);
  return reading(run, async (reader) => {
    for (const { at, peer, entries, state } of [...proofs, ...proofs.toReversed()]) {
      await reader.seek(at + 1e-6);
      const shown = (await reader.logs())[peer];
      for (const { index, term } of entries) {
        assert.equal(shown[index - 1].term, term, `${peer}'s index ${index} at ${at} s`);
        if (state) assert.equal(shown[index - 1].state, state);
      }
    }
    await reader.seek(proofs[0].at - 0.001);
    assert.deepEqual((await reader.logs())[proofs[0].peer], []);
  });
});

test("operations that cannot be ordered are marked", () => {
  const run = draw("gallery", ["view", "one_partition_3A"], { GALLERY: "local-leader-read" });
  return reading(run, async (reader) => {
    await reader.click("#failure li:has-text('calls get') button");
    assert.match(await reader.text("#detail"), /get\(.*Called at .*returned at .*cannot be ordered/s);
  });
});

test("a message tells its fate", () => reading(odd("fates_V"), async (reader) => {
  const fates = [
    /Delivered after .*"delivered"/s,
    /Lost: the test dropped it.*"lost"/s,
    /Delivered late.*"late"/s,
    /"twice"/,
    /"twice"/,
  ];
  await reader.press("Home");
  const seen = [];
  for (const fate of fates) {
    await reader.stepTo(/A → B Echo$/);
    seen.push(await reader.text("#detail"));
    assert.match(seen.at(-1), fate);
  }
  assert.equal(seen.filter((text) => text.includes("A duplicate.")).length, 1);
}));

test("a lab that is not Raft gets a timeline", () => {
  return reading(draw("sentinel-lab", ["view", "failover_S"]), async (reader) => {
    assert.match(await reader.text("#lane-filters"), /S0.*R0/);
    await reader.stepTo(/→ .* reply$/);
    assert.match(await reader.text("#detail"), /Delivered after .*In answer to/s);
  });
});

test("markup in a run stays text", () => reading(odd("markup_V"), async (reader) => {
  const markup = `</script><img src=x onerror="document.title='run'"> <!-- 'a' & {b} é`;
  for (const place of ["#about", "#failure h2", "#failure pre"]) assert.equal(await reader.text(place), markup);
  const listed = await reader.listed();
  for (const kind of ["step", "line"]) assert.ok(listed.some((event) => event.endsWith(`${kind} ${markup}`)), kind);
  await reader.click("#events button:has-text('<b>A</b> → B')");
  assert.ok((await reader.text("#detail")).includes(JSON.stringify(markup)));
  assert.equal(await reader.page.locator("img").count(), 0);
  assert.equal(await reader.page.title(), "markup_V, seed 1");
}));

test("past the limit, the page keeps the part before the failure and says so", () => {
  return reading(odd("chatter_800000_V"), async (reader) => {
    assert.match(await reader.text("#notice"), /last 750,000 events before the failure.*leaves out 50,0\d\d/);
    assert.match(await reader.current(), /the last step/);
    await reader.press("Home");
    assert.ok((await reader.clock()) > 1);
  });
});
