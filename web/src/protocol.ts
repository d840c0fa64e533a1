// What the jobs in src/server/jobs take and give. Lengths are µm.

export type Settings = Record<string, string[]>;
export interface Override {
  files: string;
  settings: Settings;
}
export interface Recipe {
  settings: Settings;
  overrides: Override[];
}

export interface SettingDefinition {
  key: string;
  placeholder: string;
  help: string;
  scope: "reading" | "evaluation" | "batch";
  repeatable: boolean;
  common: boolean;
}
export interface ProcessKey {
  /** As "table.key". */
  name: string;
  help: string;
  choices: string[];
  milling: boolean;
  turning: boolean;
}
export interface About {
  folder: string;
  settings: SettingDefinition[];
  processKeys: ProcessKey[];
}

export interface Entry {
  /** The name with its bytes escaped, since it need not be valid text. */
  id: string;
  name: string;
  /** Two words. The first changes with the file, and the second with the settings that apply to it. */
  stamp: string;
  /** Those of the overrides that apply. */
  patterns: string[];
}
export interface Listing {
  files: Entry[];
  outside: number;
}

/** Without a spacing the coordinates count points. A profile has one row. */
export interface Grid {
  nx: number;
  ny: number;
  x0: number;
  y0: number;
  dx: number;
  dy: number;
}
/** A height is `base` + z, which keeps fine detail on a far surface. The first row has the lowest y. */
export interface Raster extends Grid {
  base: number;
  z: Float32Array;
}
export type Point = [x: number, y: number];
export type Line = [from: Point, to: Point];
export type Box = [x0: number, x1: number, y0: number, y1: number];

export type Verdict = "pass" | "fail" | "undecided" | null;
export interface Value {
  symbol: string;
  value: number | null;
  unit: string;
  meaning: string;
  reason: string;
  interval?: [low: number, high: number];
}
export interface Check {
  limit: string;
  symbol: string;
  unit: string;
  value: number | null;
  verdict: Verdict;
  note: string;
}
export interface Result {
  /** Why there are no values; empty otherwise. */
  error: string;
  skipped: boolean;
  verdict: Verdict;
  values: Value[];
  checks: Check[];
  warnings: string[];
}
export interface Card extends Result {
  thumbnail?: Raster;
}

export interface Mask {
  key: string;
  shape: "rectangle" | "circle" | "polygon" | "height";
  /** An open side is null. */
  box: (number | null)[];
  points: Point[];
  radius: number;
}
/** The surfaces of a job, of which pictures and sections can be asked for. */
export interface Staged {
  stages: Record<string, Grid>;
}
export interface ScanResult extends Result, Staged {
  hasSpacing?: boolean;
  facts?: [string, string][];
  masks?: Mask[];
  /** By setting. A number is a length, and 0 means none. */
  chosen?: Record<string, { value: string | number; reason: string }>;
  alongX?: Value[];
  alongY?: Value[];
  undecided?: string;
  evaluatedPct?: number;
}
export interface Curves {
  ratio: number[];
  height: number[];
  wavelength: number[];
  density: number[];
}
export interface FolderRun {
  passed: boolean | null;
  warnings: string[];
  results: (Result & { file: string })[];
}

/** The texts of a process file by "table.key". */
export type Cut = Record<string, string>;
export interface Simulation extends Result, Staged {
  toml: string;
  /** 0 if the values are unfiltered. */
  cutoff: number;
  feedCusp: number | null;
  stepoverCusp: number | null;
  /** Each direction's values without the model, and with it. */
  directions: { name: string; kinematic: Value[]; values: Value[] }[];
}
export interface Finding {
  name: string;
  unit: string;
  value: number | null;
  uncertainty: number | null;
  nominal: number | null;
}
export interface Comparison extends Staged {
  matches: boolean;
  diagnosis: string;
  findings: Finding[];
  budget: [share: string, percent: number][];
  warnings: string[];
}

export interface Runs {
  headings: string[];
  rows: string[][];
}
export interface Predictor {
  name: string;
  min: number;
  max: number;
  source: "process" | "force" | "given";
}
export interface Calibration {
  /** The text of its file; empty if no row could be used. */
  model: string;
  predictors: Predictor[];
  validation: { symbol: string; direction: string; errors: (number | null)[] }[];
  failures: string[];
  warnings: string[];
}
