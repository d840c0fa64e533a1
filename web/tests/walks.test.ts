import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import type { Page } from "playwright-core";
import { button, download, drag, enter, goTo, launchBrowser, near, numberOf, root, runJson, visit } from "./session";

interface Analysis {
  results: {
    file: string;
    status: string;
    parameters?: Record<string, number>;
    passed?: boolean;
    excluded_pct?: number;
  }[];
}

/** A cosine of amplitude 1 µm along x, so that Sa is 2/π µm, with a scratch at a quarter of the height. */
function scratchedMap(): Buffer {
  const [nx, ny] = [300, 160];
  const head = `Gwyddion Simple Field 1.0\nXRes = ${nx}\nYRes = ${ny}\nXReal = 600e-6\nYReal = 480e-6\nXYUnits = m\nZUnits = m\nTitle = <img src=x onerror=alert(1)>\n`;
  const isScratch = (i: number) => Math.abs(Math.floor(i / nx) - 120) < 4;
  const noise = (i: number) => 0.02 * Math.sin(i * i);
  const heightUm = (i: number) => Math.cos((2 * Math.PI * (i + 0.5)) / 30) + noise(i) - (isScratch(i) ? 12 : 0);
  const heights = Float32Array.from({ length: nx * ny }, (_, i) => 1e-6 * heightUm(i));
  return Buffer.concat([Buffer.from(head), Buffer.alloc(4 - (head.length % 4)), Buffer.from(heights.buffer)]);
}

const instrumentFiles = [
  "areal/nms_nanofocus_confocal.nms",
  "areal/plu_sensofar.plu",
  "areal/vk6_keyence_laser_pit.vk6",
].map((name) => join(root, "../shared/formats", name));
const hasRealFiles = instrumentFiles.every(existsSync);
const otherMaps = hasRealFiles
  ? instrumentFiles
  : ["blasted.gsf", "ground_flat.sur", "plateau_honed.sdf"].map((name) => join(root, "samples/scans", name));

const tile = (page: Page, name: string) => page.locator(".tile", { hasText: name });
const parameter = (page: Page, symbol: string) =>
  page.getByRole("table", { name: "Parameters" }).locator(`tr:has(th:text-is("${symbol}")) td`).first();
const verdict = (page: Page, word: string) =>
  page.getByRole("status", { name: "Verdict" }).getByRole("heading", { name: word }).waitFor();

const browser = await launchBrowser();

await test(`mask a scratch, set a limit, save the recipe and run a folder of ${hasRealFiles ? "real" : "synthetic"} scans`, () =>
  visit(
    browser,
    (folder) => {
      for (const file of otherMaps) cpSync(file, join(folder, file.replace(/.*\//, "")));
      writeFileSync(join(folder, "scratched.gsf"), scratchedMap());
    },
    async (page, folder) => {
      await tile(page, "scratched.gsf").click();
      await enter(page.getByLabel("Cut-off λc", { exact: true }), "soon");
      await page.getByRole("alert").getByText("Not applied").waitFor();
      await page.getByLabel("Settings for").selectOption("scan");
      await enter(page.getByLabel("Cut-off λc", { exact: true }), "none");
      await enter(page.getByLabel("Short cut-off λs"), "none");
      await enter(page.getByLabel("Form", { exact: true }), "plane");
      await page.getByLabel("Settings for").selectOption("all");
      await enter(page.getByLabel("Limits"), "Sa<=0.7um");
      await verdict(page, "Fail");
      const scratched = await numberOf(parameter(page, "Sa"));

      await button(page, "Exclude").click();
      await drag(page.getByLabel("Height map"), [0.002, 0.7], [1.05, 0.8]);
      await verdict(page, "Pass");
      const masked = await numberOf(parameter(page, "Sa"), scratched);
      near(masked, 2 / Math.PI, 0.005);
      await page.keyboard.press("Control+z");
      assert.equal(await numberOf(parameter(page, "Sa"), masked), scratched);
      await button(page, "Redo").click();
      await verdict(page, "Pass");

      await goTo(page, "Repeat");
      await button(page, "Save recipe").click();
      await button(page, "Saved").waitFor();
      assert.match(await page.getByLabel("Command").innerText(), /asperity analyze \. --recipe recipe\.toml /);
      await button(page, "Run on the folder").click();
      await page.getByRole("row", { name: "scratched.gsf" }).getByText("Pass").waitFor();
      const pdf = spawnSync("pdftotext", ["-", "-"], { input: await download(page, "Download PDF"), encoding: "utf8" });
      assert.match(pdf.stdout, /scratched\.gsf/);
      assert.equal((await download(page, "Download Workbook")).subarray(0, 2).toString(), "PK");

      const numbers = ({ results }: Analysis) =>
        results
          .filter(({ status }) => status === "ok")
          .map(({ file, parameters, passed }) => ({ file, parameters, passed }));
      const fromCommand = numbers(runJson<Analysis>(folder, "analyze", ".", "--recipe", "recipe.toml"));
      assert.equal(fromCommand.length, 4);
      assert.deepEqual(
        numbers(JSON.parse((await download(page, "Download JSON")).toString()) as Analysis),
        fromCommand,
      );
      near(fromCommand.find(({ file }) => file.includes("scratched"))?.parameters?.Sa, masked, 1e-4);
      assert.deepEqual(readFileSync(join(folder, "scratched.gsf")), scratchedMap());

      await enter(page.getByLabel("Name of the recipe"), "second");
      await page.getByText("Saved second.toml").waitFor();
      await button(page, "Undo").click();
      await page.getByText("has changed since this run").waitFor();
      assert.equal(await page.getByRole("button", { name: "Download PDF" }).count(), 0);
    },
  ));

await test("follow the folder, ask for a unit, keep names as text, and work by keyboard", () =>
  visit(
    browser,
    () => undefined,
    async (page, folder) => {
      await page.getByText("This folder is empty").waitFor();
      const name = "<img src=x onerror=alert(1)> & co.gsf";
      writeFileSync(join(folder, name), scratchedMap());
      await tile(page, name).getByText("Sa", { exact: true }).waitFor();

      const trace = Array.from(
        { length: 5601 },
        (_, i) => `${i / 1000} ${Math.sin((2 * Math.PI * i) / 100).toFixed(5)}\n`,
      ).join("");
      await page.evaluate((text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "trace.txt"));
        dispatchEvent(new DragEvent("drop", { dataTransfer }));
      }, trace);
      await tile(page, "trace.txt").getByText("Say how to read it").click();
      await enter(page.getByLabel("Question").getByLabel("Unit of x and y"), "mm");
      await enter(page.getByLabel("Question").getByLabel("Unit of heights"), "um");
      near(await numberOf(parameter(page, "Ra")), 2 / Math.PI, 0.03);

      await goTo(page, "Folder");
      await page.getByLabel("Search by name").fill("& CO");
      await tile(page, "trace.txt").waitFor({ state: "detached" });
      await tile(page, name).press("Enter");
      await page.getByText("File", { exact: true }).press("Enter");
      await page.getByRole("definition").getByText("<img src=x onerror=alert(1)>").waitFor();
      assert.equal(await page.locator("[onerror]").count(), 0);

      const whole = await numberOf(parameter(page, "Sq"));
      await button(page, "Exclude").press("Enter");
      await page.getByLabel("Shape").selectOption("Circle");
      for (const key of ["Enter", "ArrowRight", "ArrowRight", "ArrowRight", "Enter"])
        await page.getByLabel("Height map").press(key);
      await numberOf(parameter(page, "Sq"), whole);

      await button(page, "Profile").click();
      await drag(page.getByLabel("Height map"), [0.1, 0.3], [0.9, 0.3]);
      await button(page, "Evaluate").click();
      near(await numberOf(parameter(page, "Pa")), 2 / Math.PI, 0.05);
      await button(page, "Evaluate the whole map").click();
      for (const stage of ["Raw", "Form", "Primary", "Waviness", "Roughness"]) await button(page, stage).click();
      await button(page, "3D").press("Enter");
      await page.getByText("heights ×").waitFor();
    },
  ));

await test("compare, calibrate and predict", () =>
  visit(
    browser,
    (folder) => {
      for (const part of ["campaign", "compare"])
        cpSync(join(root, "samples", part), join(folder, part), { recursive: true });
    },
    async (page, folder) => {
      const figure = (name: string) => page.locator(`.figures div:has(dt:text-matches("^${name}$")) dd`);
      await goTo(page, "Compare");
      const before = await numberOf(figure("Stepover cusp"));
      await page.getByLabel("Open a process").selectOption("compare/milling.toml");
      near(await numberOf(figure("Stepover cusp"), before), 500 ** 2 / (8 * 5000), 0.002);

      await page.getByLabel("Scan", { exact: true }).selectOption("compare/synthetic_milled.gsf");
      await button(page, "Compare with the cut").click();
      near(await numberOf(page.getByRole("row", { name: "Stepover" }).getByRole("cell").first()), 503, 0.003); // as it was made
      const files = ["compare/synthetic_milled.gsf", "--process", "compare/milling.toml"];
      const { results } = runJson<{ results: { budget_pct: { marks: number } }[] }>(folder, "compare", ...files);
      near(
        await numberOf(page.locator(".share", { hasText: "Marks" }).locator(".n")),
        results[0]!.budget_pct.marks,
        1e-3,
      );
      await page.getByLabel("Measured map").hover();
      await page.getByLabel("Difference map").locator(".cursor").waitFor({ state: "attached" });
      const shares = await page.getByLabel("Variance budget").locator(".n").allInnerTexts();
      near(
        shares.reduce((sum, share) => sum + parseFloat(share), 0),
        100,
        0.005,
      );

      await goTo(page, "Calibrate");
      await page.getByLabel("Open a process").selectOption("campaign/base.toml");
      await page.getByLabel("Open a table").selectOption("campaign/runs.csv");
      await button(page, "Remove run 6").click();
      await button(page, "Calibrate").click();
      await button(page, "Cancel").click();
      await button(page, "Calibrate").click();
      const first = await numberOf(figure("Sa"));
      await page.getByLabel("Force [N]").press("End");
      const forced = await numberOf(figure("Sa"), first);
      assert(forced > first);
      const along = await numberOf(figure("Ra along the feed"));
      await page.getByLabel("Feed per tooth [mm]").fill("0.14");
      assert((await numberOf(figure("Ra along the feed"), along)) > along);

      writeFileSync(join(folder, "model.json"), await download(page, "Model file"));
      const force = await page.getByLabel("Force [N]").inputValue();
      const flags = [
        "--model",
        "model.json",
        "--force",
        force,
        "--set",
        "feed_per_tooth_mm=0.14",
        "--lambda-c",
        "0.8mm",
      ];
      const { parameters } = runJson<{ parameters: Record<string, number> }>(
        folder,
        "simulate",
        "campaign/base.toml",
        ...flags,
      );
      near(parameters.Sa, await numberOf(figure("Sa")), 1e-3);
    },
  ));

await browser.close();
