import type { Result, Value } from "./protocol";

/** Four significant digits unless told, and never fewer than the whole part has. */
export function figure(value: number | null | undefined, digits = 4): string {
  if (value === null || value === undefined || Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  const plain = size >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
  const text = size === 0 ? "0" : size < 1e-5 || size >= 1e7 ? value.toExponential(digits - 2) : plain;
  return text.replace(/^-/, "−");
}

/** Without the zeros that only pad. */
export const short = (value: number, digits = 4) => String(Number(value.toPrecision(digits))).replace(/^-/, "−");

export function lengthUnit(um: number): [name: string, um: number] {
  return Math.abs(um) >= 1000 ? ["mm", 1000] : um !== 0 && Math.abs(um) < 0.1 ? ["nm", 0.001] : ["µm", 1];
}
export function length(um: number) {
  const [name, unit] = lengthUnit(um);
  return `${short(um / unit)} ${name}`;
}

/** Drawings give the long cut-offs in mm. */
export const cutoffText = (um: number) => (um === 0 ? "none" : um >= 80 ? `${short(um / 1000)} mm` : length(um));

const reportUnits: Record<string, [name: string, um: number]> = { nm: ["nm", 0.001], uin: ["µin", 0.0254] };

/** Lengths in the unit of the setting `report_unit`. */
export function inUnit<T extends Pick<Value, "value" | "unit" | "interval">>(values: T[], setting = ""): T[] {
  const [unit, um] = reportUnits[setting] ?? ["µm", 1];
  return values.map((one) =>
    one.unit === "µm"
      ? { ...one, unit, value: one.value && one.value / um, interval: one.interval?.map((end) => end / um) }
      : one,
  );
}

export const quantity = ({ value, unit }: { value: number | null; unit: string }) =>
  value === null ? "–" : `${figure(value)} ${unit}`.trim();

export const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Round numbers within a range, about `count` of them. */
export function ticks(low: number, high: number, count: number): number[] {
  const rough = (high - low) / Math.max(count, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= 0.8 * rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 || 0 }, (_, i) => (first + i) * step);
}

const labels: Record<string, string> = {
  lambda_c: "Cut-off λc",
  lambda_s: "Short cut-off λs",
  lambda_f: "Form cut-off λf",
  xy_unit: "Unit of x and y",
  z_unit: "Unit of heights",
  limit: "Limits",
  force_n: "Force [N]",
};
const units: Record<string, string> = { mm: "mm", um: "µm", deg: "°", m_min: "m/min", n_mm2: "N/mm²", n_mm: "N/mm" };

/** "Feed per tooth [mm]" for cut.feed_per_tooth_mm. */
export function labelOf(name: string): string {
  const key = name.slice(name.indexOf(".") + 1);
  const [, words = key, unit] = /^(.+?)_(n_mm2|n_mm|mm|um|deg|m_min)$/.exec(key) ?? [];
  const plain = words.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
  return labels[key] ?? (unit ? `${plain} [${units[unit]}]` : plain);
}

/** The library names settings by their keys in backticks. */
export const keysIn = (message: string) => [...message.matchAll(/`(\w+)`/g)].map((found) => found[1]!);
export const worded = (message: string) => message.replace(/`(\w+)`/g, (_, key: string) => `“${labelOf(key)}”`);

/** The library reads the form of the cut as a file, and names lines and keys that the user never saw. */
export const inFormTerms = (message: string) =>
  message
    .replace(/^The process(, line \d+)?: /, "")
    .replace(" without quotes", "")
    .replace(
      /\b(?:(?:tool|cut|part|patch|material|cantilever)\.[a-z0-9_]+|[a-z_]+_(?:mm|um|deg))\b(?!`|\.\w)/g,
      (name) => `“${labelOf(name)}”`,
    );

/** The toleranced values, then the usual ones. */
export function mainValues({ values, checks }: Result, count: number): Pick<Value, "symbol" | "value" | "unit">[] {
  const usual = ["Sa", "Sz", "Ra", "Rz", "Sq", "Rq", "Pa", "Pt"].flatMap((wanted) =>
    values.filter(({ symbol }) => symbol === wanted),
  );
  const all = [...checks, ...usual, ...values];
  return all.filter(({ symbol }, i) => all.findIndex((other) => other.symbol === symbol) === i).slice(0, count);
}

export const folderOf = (name: string) => name.slice(0, name.lastIndexOf("/") + 1);

/** A file's message, for where its name stands beside it. */
export const withoutName = (message: string, name: string) =>
  worded(message.replace(`./${name}`, name).replace(`${name} `, "It "));

/** For a POSIX shell. */
export const shellWord = (word: string) => (/^[\w./,:=%+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
