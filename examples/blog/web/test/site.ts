import { existsSync } from "node:fs";
import { chmod, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { chromium, type Browser } from "playwright-core";
import { build, createServer, preview } from "vite";
import { Missing, startGateway, type Gateway } from "./gateway";

export const root = join(import.meta.dirname, "..");

export interface Site {
  /** The URLs of `vite dev` and `vite preview`. */
  dev: string;
  preview: string;
  gateway: Gateway;
  browser: Browser;
  close(): Promise<void>;
}

/** Starts Chromium, a gateway with a fresh database, and Vite in front of it. */
export async function startSite(): Promise<Site> {
  const dir = await mkdtemp(join(tmpdir(), "fraiseql-blog-"));
  await chmod(dir, 0o755); // under root, PostgreSQL runs as another account
  const cleanups = [() => rm(dir, { recursive: true, force: true, maxRetries: 5 })];
  async function close() {
    for (const cleanup of cleanups.toReversed()) await cleanup();
  }

  try {
    const browser = await startChromium();
    cleanups.push(() => browser.close());
    const gateway = await startGateway(dir);
    cleanups.push(gateway.stop);
    const urls = { preview: "", dev: "" };
    for (const command of ["preview", "dev"] as const) {
      const vite = await startVite(command, gateway, dir);
      cleanups.push(() => vite.close());
      urls[command] = vite.resolvedUrls?.local[0] ?? "";
    }
    return { ...urls, gateway, browser, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function startChromium(): Promise<Browser> {
  const { CHROMIUM, PATH = "" } = process.env;
  const names = CHROMIUM ? [CHROMIUM] : ["chromium", "chromium-browser", "google-chrome"];
  const executablePath = names.flatMap((name) => PATH.split(delimiter).map((dir) => resolve(dir, name))).find(existsSync);
  if (!executablePath) throw new Missing(`Chromium: found no ${names.join(" or ")}; set CHROMIUM to its path`);
  const args = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
  return chromium.launch({ executablePath, args });
}

async function startVite(command: "dev" | "preview", gateway: Gateway, dir: string) {
  process.env.FRAISEQL_URL = gateway.origin;
  process.env.NODE_ENV = command === "dev" ? "development" : "production"; // Vitest sets it to "test"
  const address = { host: "127.0.0.1", port: 0 };
  const config = {
    root,
    logLevel: "silent" as const,
    cacheDir: join(dir, "node_modules/.vite"),
    build: { outDir: join(dir, "dist") },
    server: address,
    preview: address,
  };
  if (command === "dev") return (await createServer(config)).listen();
  await build(config);
  return preview(config);
}
