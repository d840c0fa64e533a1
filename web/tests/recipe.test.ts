import assert from "node:assert/strict";
import { test } from "node:test";
import { figure, inFormTerms, inUnit, shellWord } from "../src/format";
import type { Recipe } from "../src/protocol";
import { lineOn } from "../src/raster";
import { effective, ownScope, set } from "../src/recipe";

const none: Recipe = { settings: {}, overrides: [] };
const entry = { id: "", name: "a.x3p", stamp: "", patterns: ["a.x3p", "*.x3p"] };

void test("a scan's own setting wins over a later one for its type", () => {
  const own = set(none, "a.x3p", "form", ["sphere"], entry);
  const both = set(own, "*.x3p", "lambda_c", ["0.8mm"], entry);
  assert.deepEqual(
    both.overrides.map(({ files }) => files),
    ["*.x3p", "a.x3p"],
  );
});

void test("a change goes to the scope whose value is on show", () => {
  const own = set(set(none, "", "form", ["plane"], entry), "a.x3p", "form", ["sphere"], entry);
  const changed = set(own, "", "form", ["poly2"], entry);
  assert.deepEqual([changed.settings.form, effective(changed, "form", entry).texts], [["plane"], ["poly2"]]);
  assert.deepEqual(set(changed, "", "form", [], entry), { settings: { form: ["plane"] }, overrides: [] });
});

void test("removing the last limit for one scan leaves it to the others", () => {
  const freed = set(set(none, "", "limit", ["Ra<=1um"], entry, true), "a.x3p", "limit", [], entry, true);
  assert.deepEqual([effective(freed, "limit").texts, effective(freed, "limit", entry).texts], [["Ra<=1um"], []]);
});

void test("names stay names in patterns and commands", () => {
  assert.equal(ownScope({ ...entry, name: "{a}*.x3p" }), "?a??.x3p");
  assert.equal(shellWord("it's $HOME"), "'it'\\''s $HOME'");
});

void test("figures keep four digits", () => {
  assert.deepEqual(
    [0.8, -12.3456, 12345.6, 1.234e-7, null].map((value) => figure(value)),
    ["0.8000", "−12.35", "12346", "1.23e-7", "–"],
  );
});

void test("only lengths take the unit of the report", () => {
  const values = [
    { value: 0.0508, unit: "µm" },
    { value: 3, unit: "%" },
    { value: null, unit: "µm" },
  ];
  assert.deepEqual(
    inUnit(values, "uin").map(({ value, unit }) => `${value} ${unit}`),
    ["2 µin", "3 %", "null µin"],
  );
});

void test("a message on the cut names the field", () => {
  const message = "The process, line 5: tool.diameter_mm is '1x', but must be a number without quotes.";
  assert.equal(inFormTerms(message), "“Diameter [mm]” is '1x', but must be a number.");
});

void test("a line is cut to the grid without turning", () => {
  const grid = { nx: 11, ny: 5, x0: 10, y0: 0, dx: 1, dy: 2 };
  assert.deepEqual(
    lineOn(grid, [
      [5, 0],
      [25, 8],
    ]),
    [
      [10, 2],
      [20, 6],
    ],
  );
  assert.deepEqual(
    lineOn(grid, [
      [0, 0],
      [5, 8],
    ]),
    [
      [10, 4],
      [20, 4],
    ],
  );
});
