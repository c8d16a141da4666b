// One browser for a file of tests.

import { after, before } from "node:test";

import { Reader, launch } from "./kit.js";
import { Player, serve } from "./playing.js";

let browser;
before(async () => {
  browser = await launch();
});
after(() => browser.close());

/** Gives `check` the page that a command has drawn. The page must make no complaint meanwhile. */
export async function reading({ path }, check, options = {}) {
  const reader = await Reader.open(browser, path, options);
  await check(reader);
  await reader.close();
}

/** The same for the playground that `program play ARGS` serves. */
export async function playing([program, ...args], check, options = {}) {
  const { address, stop } = await serve(program, args);
  try {
    const player = await Player.open(browser, address, { viewport: { width: 1280, height: 720 }, ...options });
    await check(player);
    await player.close();
  } finally {
    await stop();
  }
}
