import { join } from "node:path";
import type { Locator, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { Missing, repository } from "./gateway";
import { startSite, type Site } from "./site";

let site: Site;
let missing: Missing | undefined;
let page: Page;
/** The names of the operations sent since the page showed its data. A reload is recorded as "page". */
let requests: string[] = [];
let consoleErrors: string[];

const post = (title: string) => page.getByRole("article", { name: title, exact: true });
const button = (name: string, tab = page) => tab.getByRole("button", { name, exact: true });
const field = (name: string, tab = page) => tab.getByLabel(name, { exact: true });
const titles = (tab = page) => tab.getByRole("heading", { level: 3 }).allTextContents();
const alerts = () => page.getByRole("alert").allTextContents();

async function count(author: string, tab = page): Promise<number> {
  const item = tab.getByRole("list", { name: "Authors" }).getByRole("listitem").filter({ hasText: author });
  return Number(/\d+/.exec(await item.innerText()));
}

async function description(control: Locator): Promise<string> {
  return page.locator(`[id="${await control.getAttribute("aria-describedby")}"]`).innerText();
}

async function publish(author: string, title: string, content = "Some text.", tab = page) {
  await field("Author", tab).selectOption({ label: author });
  await field("Title", tab).fill(title);
  await field("Content", tab).fill(content);
  await button("Publish", tab).click();
}

async function rename(from: string, to: string, tab = page) {
  await button(`Rename ${from}`, tab).click();
  await field("New title", tab).fill(to);
  await tab.keyboard.press("Enter");
}

async function open(url: string) {
  await page.goto(url, { timeout: 30_000 });
  await button("Publish").waitFor();
  requests = [];
}

beforeAll(async () => {
  try {
    site = await startSite();
  } catch (error) {
    if (!(error instanceof Missing) || process.env.CI === "true") throw error;
    missing = error;
    process.stderr.write(`Skipping the browser tests. ${error.message}\n`);
    return;
  }
  const context = await site.browser.newContext({ viewport: { width: 960, height: 680 }, locale: "en-GB", timezoneId: "UTC" });
  page = await context.newPage();
  page.setDefaultTimeout(10_000);
  // This page's stream never opens, so the page shows only the effect of a mutation's own cascade. The test with two
  // tabs covers the stream.
  await page.routeWebSocket("**/graphql", () => {});
  page.on("pageerror", (error) => consoleErrors.push(error.message));
  page.on("console", (message) => ["error", "warning"].includes(message.type()) && consoleErrors.push(message.text()));
  page.on("request", (request) => requests.push(request.postDataJSON()?.operationName ?? "page"));
});
afterAll(() => site?.close());

beforeEach(async ({ skip }) => {
  consoleErrors = [];
  if (missing) skip(missing.message);
  await open(site.preview);
});
afterEach(() => expect(consoleErrors).toEqual([]));

// The tests share a database and run in order. The last two empty it and stop the gateway.

test("creating a post puts it first in the list and raises its author's count", async () => {
  expect(await titles()).toEqual(["Writes are functions", "Reads are views", "Hello"]);
  expect([await count("Editor"), await count("Guest")]).toEqual([2, 1]);
  const title = "Mutations say what they changed";
  await publish("Editor", title, "This post and its author’s count arrived with no cache code.");

  await expect.poll(titles).toEqual([title, "Writes are functions", "Reads are views", "Hello"]);
  expect([await count("Editor"), await count("Guest")]).toEqual([3, 1]);
  expect(await field("Title").inputValue()).toBe("");
  // Only the server knows where a post belongs in a list. The count came in the cascade.
  expect(requests).toEqual(["CreatePost", "Posts"]);

  if (import.meta.env.MODE === "screenshot") {
    await page.screenshot({ path: join(repository, "examples/blog/screenshot.png"), fullPage: true });
  }
});

test("renaming a post changes its title without a query", async () => {
  const before = await titles();
  await rename("Hello", "Hello again");
  await expect.poll(titles).toEqual(before.map((title) => (title === "Hello" ? "Hello again" : title)));
  expect(await page.locator(":focus").getAttribute("aria-label")).toBe("Rename Hello again");

  // If the first rename had caused a query, that query would be recorded before the second rename.
  await rename("Hello again", "Hello");
  await expect.poll(titles).toEqual(before);
  expect(requests).toEqual(["RenamePost", "RenamePost"]);
});

test("deleting a post removes it and lowers its author's count", async () => {
  const [before, editor, guest] = [await titles(), await count("Editor"), await count("Guest")];
  await button("Delete Reads are views").click();
  await expect.poll(titles).toEqual(before.filter((title) => title !== "Reads are views"));
  expect([await count("Editor"), await count("Guest")]).toEqual([editor - 1, guest]);
  expect(requests).toEqual(["DeletePost", "Posts"]);
});

test("a blank title shows the error, keeps the draft and changes nothing", async () => {
  const before = [await titles(), await count("Guest")];
  await publish("Guest", " ", "A draft.");
  await expect.poll(alerts).toEqual(["Correct the marked fields."]);
  expect(await description(field("Title"))).toBe("Title must not be blank");
  expect(await field("Content").inputValue()).toBe("A draft.");

  await rename("Hello", "");
  expect(await description(field("New title").and(page.locator("[aria-invalid]")))).toBe("New title must not be blank");
  await page.keyboard.press("Escape");
  await expect.poll(async () => [await titles(), await count("Guest")]).toEqual(before);
  expect(requests).toEqual(["CreatePost", "RenamePost"]);
});

test("markup stays text", async () => {
  const markup = "<b>Bold</b> &amp; <i>more</i>";
  await publish("Guest", markup, markup);
  await expect.poll(titles).toContain(markup);
  expect(await post(markup).locator("b, i").count()).toBe(0);
});

test("deleting a post that someone else deleted says so", async () => {
  await publish("Guest", "Twice");
  await post("Twice").waitFor();
  const send = async (query: string) => (await page.request.post(`${site.gateway.origin}/graphql`, { data: { query } })).json();
  const { data } = await send(`{ posts(where: {title: {_eq: "Twice"}}) { id } }`);
  await send(`mutation { deletePost(id: "${data.posts[0].id}") { __typename } }`);

  await button("Delete Twice").click();
  await expect.poll(alerts).toEqual(["There is no such post"]);
});

test("the page says that it is loading", async () => {
  await page.route("**/graphql", () => {}); // never answered
  await page.reload();
  expect(await page.getByRole("status").innerText()).toBe("Loading…");
  await page.goto("about:blank");
  await page.unrouteAll();
});

test("the development server works too, and React has no warnings", async () => {
  await open(site.dev);
  const before = await count("Guest");
  await publish("Guest", "Draft");
  await expect.poll(() => count("Guest")).toBe(before + 1);
  await rename("Draft", "Final");
  await button("Delete Final").click();
  await post("Final").waitFor({ state: "detached" });
  expect(await count("Guest")).toBe(before);
  // Apollo cannot know that MutationError has no subtypes, and in development warns of each success.
  consoleErrors = consoleErrors.filter((text) => !/possibleTypes.* MutationError \w+Success/s.test(text));
});

test.each(["preview", "dev"] as const)("two tabs stay in step, through vite %s", async (server) => {
  const context = await site.browser.newContext();
  onTestFinished(() => context.close());
  context.setDefaultTimeout(10_000);
  context.on("weberror", (error) => consoleErrors.push(error.error().message));
  const [one, two] = [await context.newPage(), await context.newPage()];
  for (const tab of [one, two]) {
    const streaming = new Promise((resolve) =>
      tab.on("websocket", (socket) => socket.on("framereceived", ({ payload }) => payload.includes("cascade") && resolve(null))),
    );
    await tab.goto(site[server], { timeout: 30_000 });
    await streaming;
    await button("Publish", tab).waitFor();
  }
  const [before, guest] = [await titles(one), await count("Guest", one)];
  async function expectBoth(list: string[], posts: number) {
    for (const tab of [one, two]) await expect.poll(async () => [await titles(tab), await count("Guest", tab)]).toEqual([list, posts]);
  }

  await publish("Guest", "Shared", "Some text.", one);
  await expectBoth(["Shared", ...before], guest + 1);
  await rename("Shared", "Edited", two);
  await expectBoth(["Edited", ...before], guest + 1);
  await button("Delete Edited", one).click();
  await expectBoth(before, guest);
});

test("deleting every post leaves an empty list and counts of zero", async () => {
  for (const title of await titles()) await button(`Delete ${title}`).click();
  await page.getByText("No posts yet.").waitFor();
  await expect.poll(async () => [await count("Editor"), await count("Guest")]).toEqual([0, 0]);
});

test("the page says when the gateway is down", async () => {
  await site.gateway.stop();
  await publish("Guest", "Kept");
  await expect.poll(alerts).toEqual(["The gateway does not answer. Is fraiseql running?"]);
  expect(await field("Title").inputValue()).toBe("Kept");

  await page.reload();
  await expect.poll(alerts).toEqual(["The gateway does not answer. Is fraiseql running? Reload"]);
  consoleErrors = consoleErrors.filter((text) => !text.startsWith("Failed to load resource"));
});
