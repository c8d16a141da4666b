// The playground, by mouse and by keyboard.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";

import { freshPath, run } from "./kit.js";
import { playing, reading } from "./reading.js";

const REFERENCE = ["raftlab"];
const mistake = (id) => ["raftlab", "--mistake", id];

/** Starts a session, waits for its first leader, and returns the leader and then the followers. */
async function elect(player, setup = { Servers: "3" }) {
  await player.setUp(setup);
  await player.wait(2);
  return [await player.leader(), ...(await player.names(".host.follower"))];
}

test("an election, a partition, a crash and a step back", () => playing(["lab-play"], async (player) => {
  await player.setUp({ Servers: "3" });
  assert.deepEqual(await player.names(".host.follower"), ["S0", "S1", "S2"]);
  await player.stepUntil(".host.candidate");
  assert.equal((await player.names(".message.vote")).length, 2);
  await player.stepUntil(".host.leader");
  const first = await player.leader();
  await player.act("Command to leader");
  await player.wait(1);
  for (const lane of ["committed", "S0", "S1", "S2"]) assert.equal(await player.commands(lane), "a");

  await player.dragPast(first);
  assert.equal((await player.names(".link[data-state=cut]")).length, 2);
  await player.actOn(first, "Command");
  await player.wait(2);
  assert.equal((await player.names(".host.leader")).length, 2);
  assert.equal(await player.commands(first, ".held"), "b");
  await player.act("Command to leader");
  await player.act("Heal all");
  await player.wait(1);
  const second = await player.leader();
  assert.notEqual(second, first);
  assert.equal(await player.commands(first, ""), "ac");

  await player.click("#forward");
  const beforeCrash = await player.scene();
  await player.actOn(second, "Crash");
  assert.deepEqual(await player.names(".host.down"), [second]);
  await player.click("#back");
  assert.deepEqual(await player.scene(), beforeCrash);
  await player.click("#forward");
  assert.deepEqual(await player.names(".host.down"), [second], "a later action is done again");
  await player.wait(2);
  await player.act("Restart");
  await player.wait(1);
  assert.notEqual(await player.leader(), second);
  assert.equal(await player.commands(second), "ac");
  assert.equal(await player.page.isVisible("#failure, #notice"), false);
}));

/** Steps 1 to 4 of the recipe in docs/playground.md. Returns the server that lacks the committed entry. */
async function leaveOneBehind(player) {
  const [leader, behind] = await elect(player);
  await player.actOn(behind, "Cut off");
  await player.act("Command to leader");
  await player.wait(2);
  assert.equal(await player.commands("committed"), "a");
  await player.actOn(leader, "Crash");
  await player.act("Heal all");
  return behind;
}

test("the lecture recipe loses nothing on the reference", () => playing(REFERENCE, async (player) => {
  const behind = await leaveOneBehind(player);
  await player.wait(2);
  assert.notEqual(await player.leader(), behind);
  await player.act("Command to leader");
  await player.wait(1);
  assert.equal(await player.commands(behind), "ab");
  assert.equal(await player.page.isVisible("#failure"), false);
}));

test("the lecture recipe loses an entry, and its session can be saved", async () => {
  const [file, page] = [freshPath("json"), freshPath("html")];
  await playing(mistake("vote-without-log-check"), async (player) => {
    const behind = await leaveOneBehind(player);
    const healedAt = await player.clock();
    await player.wait(1);
    assert.match(await player.text("#failure:visible"), new RegExp(`voted for ${behind}.*election-restriction`));
    assert.ok((await player.clock()) < healedAt + 0.9, "the broken rule stops the clock");

    await player.wait(1);
    assert.equal(await player.leader(), behind);
    await player.act("Command to leader");
    await player.wait(1);
    assert.equal(await player.commands("committed", ".lost"), "a");
    assert.equal(await player.commands(behind), "b");
    assert.match(await player.text("#story"), /the committed entry "a" at index 1 is lost/);

    const end = await player.scene();
    await player.download("#save", file);
    await player.download("#picture", page);
    await player.setUp({ Servers: "7" });
    await player.openFile(file);
    assert.deepEqual(await player.scene(), end);
    assert.equal(await player.page.isVisible("#notice"), false);
  });

  const again = run("raftlab", ["play", "--mistake", "vote-without-log-check", "--replay", file, "--json"]);
  assert.equal(again.status, 1);
  assert.equal(JSON.parse(again.stdout).rule, "election-restriction");
  const mended = run("lab-play", ["play", "--replay", file]);
  assert.equal(mended.status, 0);
  assert.match(mended.stdout, /has parted from the saved one.*other code: "vote-without-log-check"/s);
  await reading({ path: page }, async (reader) => {
    assert.match(await reader.text("#failure:visible"), /election-restriction/);
  });
});

test("going back and acting replaces the later actions", () => playing(REFERENCE, async (player) => {
  const [leader, follower] = await elect(player);
  const before = await player.scene();
  await player.actOn(leader, "Crash");
  await player.wait(1);
  await player.page.locator("#scrub").fill("2001");
  await player.drawn();
  assert.deepEqual(await player.scene(), before);
  assert.ok(await player.page.isVisible("#forget"));
  await player.actOn(follower, "Crash");
  await player.wait(1);
  assert.deepEqual(await player.names(".host.down"), [follower]);
  await player.act("Undo");
  assert.deepEqual(await player.scene(), before);
  await player.wait(1);
  assert.deepEqual(await player.names(".host.down"), []);
}));

test("one message is held, released or dropped, and a link is cut one way", () => playing(REFERENCE, async (player) => {
  await player.setUp({ Servers: "3" });
  await player.stepUntil(".host.candidate");
  const [held, dropped] = await player.names(".message");
  await player.actOn(held, "Hold");
  assert.match(await player.text("#detail:visible"), /RequestVote \{ term: 1/);
  await player.actOn(dropped, "Drop");
  assert.deepEqual(await player.names(".message.lost"), [dropped]);
  await player.wait(2);
  assert.deepEqual(await player.names(".message.held"), [held]);
  assert.doesNotMatch(await player.text("#story"), new RegExp(`${held.slice(0, 2)} leads term 1`));
  await player.actOn(held, "Release");
  await player.stepUntil(".message.vote.reply");
  assert.ok(!(await player.names(".message")).includes(held));

  const [leader, [follower]] = [await player.leader(), await player.names(".host.follower")];
  await player.clickLink([leader, follower].sort().join(" "));
  await player.act(`Cut ${follower} → ${leader}`);
  await player.act("Command to leader");
  await player.wait(1);
  assert.equal(await player.commands(follower, ""), "a", "the other direction still works");
  await player.stepUntil(`.message.reply.lost[data-name^="${follower} to ${leader}"]`);
}));

test("a snapshot reaches a new member", () => playing(REFERENCE, async (player) => {
  const [leader] = await elect(player, { Servers: "4", "First members": "3" });
  assert.deepEqual(await player.names(".host.outsider"), ["S3"]);
  await player.act("Command to leader");
  await player.wait(1);
  await player.actOn(leader, "Snapshot");
  await player.act("Members…");
  await player.answer({ S3: true });
  await player.wait(2);
  assert.equal(await player.commands("S3", ".compacted"), "a");
  assert.deepEqual(await player.names(".host.outsider"), []);
}));

test("in Lab 3, a leader that is cut off gives a stale read", () => playing(mistake("local-leader-read"), async (player) => {
  const operate = async (clerk, verb) => {
    await player.actOn(clerk, verb);
    await player.answer({});
    await player.wait(2);
  };
  const [leader] = await elect(player);
  await operate("C0", "Put…");
  await operate("C0", "Get…");
  assert.match(await player.text("[data-clerk=C0]"), /get\("x"\) = "1"/);
  await player.act("Partition…");
  await player.answer({ [leader]: true, C0: true });
  await player.wait(1);
  await operate("C1", "Put…");
  assert.equal(await player.page.isVisible("#failure"), false);
  await operate("C0", "Get…");
  assert.match(await player.text("#failure:visible"), /get\("x"\) = "1" began after C1's put\("x", "2"\) had returned/);
}));

test("the keyboard does it all, and the clock runs by itself", () => playing(REFERENCE, async (player) => {
  const { keyboard } = player.page;
  for (const key of ["+", "+", "+", " "]) await keyboard.press(key);
  await player.page.waitForSelector(".host.leader");
  await player.press(" ", "Shift+ArrowRight");
  const leader = await player.leader();
  await player.press("n", "m", "c");
  assert.equal((await player.names(".message.held")).length, 1);
  await player.press("x", "l", "x");
  assert.deepEqual(await player.names(".link[data-state=cut]"), ["S0 S1"]);
  await player.press("h", "p", " ", "Tab", " ", "Enter");
  assert.equal((await player.names(".link[data-state=cut]")).length, 6);
  await player.press(leader[1], "c");
  assert.deepEqual(await player.names(".host.down"), [leader]);
  await player.press("Home");
  assert.equal(await player.clock(), 0.001);
  await player.press("End");
  await player.press("u");
  assert.deepEqual(await player.names(".host.down"), []);
  await player.page.focus("#ring [data-name=S1]");
  await player.press("Tab", "Enter");
  assert.equal(await player.text("#chosen b"), "S2");

  const paper = () => player.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await paper();
  await player.press("d");
  assert.notEqual(await paper(), light);
}));

test("a bad file is refused, and the session stays", () => playing(REFERENCE, async (player) => {
  const [leader] = await elect(player);
  await player.actOn(leader, "Crash");
  const [before, file] = [await player.scene(), await player.download("#save", freshPath("json"))];
  writeFileSync(file, readFileSync(file, "utf8").replace(`"${leader}"`, '"S9"'));
  await player.openFile(file);
  assert.match(await player.text("#notice:visible"), /cannot be opened: action 1: there is no S9/);
  await player.page.reload();
  await player.drawn();
  assert.deepEqual(await player.scene(), before);
  assert.match(player.complaints.pop(), /400/);
}));

for (const [width, height] of [[1280, 720], [1920, 1080]]) {
  test(`3 and 7 servers fit ${width} by ${height}`, () => playing(REFERENCE, async (player) => {
    for (const Servers of ["3", "7"]) {
      const [leader] = await elect(player, { Servers });
      await player.press(...Array(12).fill("n"));
      await player.actOn(leader, "Cut off");
      await player.stepUntil(".host.candidate");
      const faults = await player.page.evaluate(() => {
        const all = (selector) => [...document.querySelectorAll(selector)];
        const box = (it) => it.getBoundingClientRect();
        const overlap = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
        const parts = all("button, select, h1, #about, #clock, .host .body, .slot, th, .key").filter((it) => box(it).width > 0);
        const collides = (a) => parts.some((b) => !a.contains(b) && !b.contains(a) && overlap(box(a), box(b)));
        const spills = (it) => it.scrollWidth > it.clientWidth + 1 || box(it).right > innerWidth || box(it).bottom > innerHeight;
        const isTooWide = (text) => box(text).width > box(text.parentElement.querySelector(".body")).width;
        return [...parts.filter(collides), ...all("html, header, nav, #side, th, td").filter(spills), ...all(".host text").filter(isTooWide)]
          .map((it) => `${it.tagName} ${it.textContent}`);
      });
      assert.deepEqual(faults, []);
    }
  }, { viewport: { width, height } }));
}

test("a panic stops the clock, and the solution's text stays text", () => playing(["examples/odd"], async (player) => {
  await player.wait(1);
  assert.notDeepEqual(await player.names(".host.candidate"), []);
  await player.actOn("S0", "Command");
  assert.match(await player.text("#failure:visible"), /<img src=x onerror=alert\(1\)>.*no-panic/s);
  assert.ok(await player.page.isDisabled("#play"));
  await player.click("#output");
  assert.match(await player.text("#detail:visible"), /S0 logged <img.*printed <img/s);
  assert.equal(await player.page.locator("img").count(), 0);
  await player.act("Undo");
  await player.wait(1);
  assert.equal(await player.page.isVisible("#failure"), false);
}));
