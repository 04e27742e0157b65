// Drives the page in Chromium, and prints the results as JSON. No request leaves the machine: requests to the CDN are
// answered from node_modules, so the browser checks the page's hashes against the published files.
import { readFile } from "node:fs/promises";
import { chromium } from "playwright-core";

const [executablePath, visits] = process.argv.slice(2);
const args = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
const browser = await chromium.launch({ executablePath, args });

async function published(url, tamper) {
  const [, name, version, file] = /^https:\/\/cdn\.jsdelivr\.net\/npm\/([^@]+)@([^/]+)\/(.+)$/.exec(url);
  const installed = JSON.parse(await readFile(`node_modules/${name}/package.json`, "utf8"));
  if (installed.version !== version) return { status: 404 };
  const body = Buffer.concat([await readFile(`node_modules/${name}/${file}`), Buffer.from(tamper ? "\n" : "")]);
  const contentType = file.endsWith(".css") ? "text/css" : "text/javascript";
  return { body, contentType, headers: { "Access-Control-Allow-Origin": "*" } };
}

async function visit({ url, query, tamper }) {
  const seen = { complaints: [], fromCDN: 0 };
  const page = await browser.newPage({ viewport: { width: 1400, height: 800 } });
  page.on("pageerror", (error) => seen.complaints.push(error.message));
  page.on("console", (message) => message.type() === "error" && seen.complaints.push(message.text()));
  await page.route(
    ({ hostname }) => hostname !== "127.0.0.1",
    async (route) => {
      seen.fromCDN++;
      await route.fulfill(await published(route.request().url(), tamper));
    },
  );
  await page.goto(url);
  if (tamper) return { ...seen, result: await page.locator("#graphiql").innerText() };

  async function write(editor, text) {
    await editor.click();
    await page.keyboard.press("ControlOrMeta+A");
    await page.keyboard.insertText(text);
  }
  await page.getByRole("button", { name: "Show Documentation Explorer" }).click();
  await page.locator(".graphiql-doc-explorer").getByRole("link", { name: "Query", exact: true }).first().waitFor();
  await page.getByRole("button", { name: "Open settings dialog" }).click();
  await page.getByRole("button", { name: "Close dialog" }).click();
  await page.getByRole("button", { name: "Headers", exact: true }).click();
  await write(page.locator(".graphiql-editor-tool .CodeMirror:visible"), '{"Authorization": "Bearer typed"}');
  await write(page.locator(".graphiql-query-editor .CodeMirror"), query);
  await page.getByRole("button", { name: "Show Explain" }).click();
  await page.getByRole("button", { name: /^Execute query/ }).click();
  const result = page.locator(".result-window .CodeMirror-code").filter({ hasText: /data|errors/ });
  seen.result = await result.innerText();
  seen.explained = await page.getByRole("region", { name: "Explain" }).innerText();
  seen.stored = await page.evaluate(() => JSON.stringify(localStorage));

  await write(page.locator(".graphiql-query-editor .CodeMirror"), "subscription { time }");
  await page.getByRole("button", { name: /^Execute query/ }).click();
  const first = /\d{9,}/.exec(await result.filter({ hasText: "time" }).innerText())[0];
  await result.filter({ hasNotText: first }).waitFor();
  await page.getByRole("button", { name: /^Stop query/ }).click();
  return seen;
}

try {
  console.log(JSON.stringify(await Promise.all(JSON.parse(visits).map(visit))));
} finally {
  await browser.close();
}
