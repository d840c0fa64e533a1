// A server on a temporary folder, and a headless Chromium on its page.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { type Browser, chromium, type Locator, type Page } from "playwright-core";

export const root = fileURLToPath(new URL("../..", import.meta.url));
const patienceMs = Number(process.env.PATIENCE_MS ?? 90_000);
export const command = process.env.ASPERITY ?? join(root, "build/asperity");

export function launchBrowser(): Promise<Browser> {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = process.env.CHROMIUM ?? folders.map((folder) => join(folder, "chromium")).find(existsSync);
  assert(executablePath, "Install chromium, or name it in CHROMIUM.");
  const offline = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  return chromium.launch({ executablePath, args: [...offline, "--enable-unsafe-swiftshader"] });
}

/** Fails if the page throws, breaks its security policy, or asks another host for anything. */
export async function visit(
  browser: Browser,
  fill: (folder: string) => void,
  walk: (page: Page, folder: string) => Promise<void>,
) {
  const folder = mkdtempSync(join(tmpdir(), "scans-"));
  fill(folder);
  const server = spawn(command, ["serve", folder, "--no-browser"], { stdio: ["ignore", "pipe", "ignore"] });
  const page = await browser.newPage({ viewport: { width: 1366, height: 680 } });
  try {
    const first = await createInterface(server.stdout)[Symbol.asyncIterator]().next();
    const address = new URL(String(first.value));
    const faults: string[] = [];
    page.setDefaultTimeout(patienceMs);
    page.on("pageerror", (error) => faults.push(error.stack ?? error.message));
    page.on("console", (message) => message.text().includes("Content Security Policy") && faults.push(message.text()));
    page.on("request", (request) => request.url().includes(address.origin) || faults.push(request.url()));
    await page.goto(address.href);
    await walk(page, folder).finally(() => assert.deepEqual(faults, []));
  } catch (error) {
    console.error(`The page said:\n${await page.innerText("body")}`);
    throw error;
  } finally {
    await page.close();
    if (server.kill()) await once(server, "exit");
    rmSync(folder, { recursive: true });
  }
}

export function runJson<T>(folder: string, ...words: string[]): T {
  const { stdout, stderr } = spawnSync(command, [...words, "--json"], {
    cwd: folder,
    encoding: "utf8",
    maxBuffer: 1 << 28,
  });
  assert(stdout, stderr);
  return JSON.parse(stdout) as T;
}

export const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });
export const goTo = (page: Page, view: string) => page.getByRole("link", { name: view }).click();

export async function enter(field: Locator, text: string) {
  await field.fill(text);
  await field.press("Enter");
}

/** Between two points that count in shares of the element, from its upper left corner. */
export async function drag(element: Locator, from: [number, number], to: [number, number]) {
  await element.waitFor();
  const { x, y, width, height } = (await element.boundingBox())!;
  const { mouse } = element.page();
  await mouse.move(x + from[0] * width, y + from[1] * height);
  await mouse.down();
  await mouse.move(x + to[0] * width, y + to[1] * height, { steps: 2 });
  await mouse.up();
}

export async function download(page: Page, name: string): Promise<Buffer> {
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name }).click()]);
  return readFileSync(await file.path());
}

/** The element's number, once it is no longer `earlier`. */
export async function numberOf(element: Locator, earlier?: number): Promise<number> {
  for (const end = Date.now() + patienceMs; Date.now() < end; await element.page().waitForTimeout(100)) {
    const value = parseFloat(await element.innerText());
    if (value !== earlier) return value;
  }
  assert.fail(`The number stayed ${earlier}.`);
}

export const near = (value: number | undefined, wanted: number, share: number) =>
  assert(
    Math.abs((value ?? NaN) - wanted) <= share * Math.abs(wanted),
    `${value} is not within ${100 * share} % of ${wanted}`,
  );
