import { effect, signal } from "@preact/signals";
import { type Job, saveAs, Task, useJob } from "../api";
import { figure, inFormTerms, labelOf, short } from "../format";
import { SettingField } from "../parts/SettingField";
import { Choice, Downloads, Message, Notes, Start } from "../parts/widgets";
import type { Calibration, Predictor, Recipe, Simulation } from "../protocol";
import { clamp } from "../raster";
import { about, files, recipe } from "../state";
import { cut, CutForm } from "./CutForm";
import { feedName, keyOf, runs, RunsTable } from "./RunsTable";
import { Simulated } from "./Simulated";
import { numberIn } from "./Sketch";

const calibrating = new Task<Calibration>("long");
const step = signal<"Runs" | "Prediction">("Runs");
const positions = signal<Record<string, number>>({});
effect(() => {
  if (calibrating.answer.value.value?.model) step.value = "Prediction";
});

function filesOfRuns() {
  // By the last part of the name, since a cell may spell the way to a file otherwise than the listing does.
  const lastPart = (path: string) => path.replace(/.*[/\\]/, "").replace(/^["'\s]+|["'\s]+$/g, "");
  const named = new Set(runs.value.rows.flat().map(lastPart));
  return files.value.filter(({ name }) => named.has(lastPart(name)));
}

/** Without the overrides for other scans, of which the calibration would warn. */
function recipeOfRuns(): Recipe {
  const patterns = filesOfRuns().flatMap((entry) => entry.patterns);
  return { ...recipe.value, overrides: recipe.value.overrides.filter((override) => patterns.includes(override.files)) };
}

/** The model's predictors, and the feed, which always shapes the marks. */
function slidersOf(predictors: Predictor[]): (Predictor & { calibrated: boolean })[] {
  const feed = numberIn(cut.value[feedName()]);
  const own = predictors.map((predictor) => ({ ...predictor, calibrated: true }));
  if (predictors.some(({ name }) => keyOf(name) === keyOf(feedName())) || !(feed > 0)) return own;
  return [{ name: keyOf(feedName()), min: 0.5 * feed, max: 1.5 * feed, source: "process", calibrated: false }, ...own];
}

/** As "table.key". Where two tables have the key, as with the diameter, the predictor names its table. */
const processName = (name: string) =>
  about.value.processKeys.find((key) => key.name === name || keyOf(key.name) === name)?.name ?? name;

function Prediction({ job, calibration }: { job: Job; calibration: Calibration }) {
  const sliders = slidersOf(calibration.predictors).map((slider) => {
    const { name, min, max } = slider;
    const stride = 10 ** Math.floor(Math.log10((max - min || Math.abs(max) || 1) / 25));
    const onScale = (value: number, round: (steps: number) => number) =>
      Number((round(Number((value / stride).toFixed(6))) * stride).toPrecision(8));
    const [low, high] = min < max ? [onScale(min, Math.ceil), onScale(max, Math.floor)] : [min, max];
    const start = numberIn(cut.value[processName(name)]) || (min + max) / 2;
    return {
      ...slider,
      stride,
      low,
      high,
      value: clamp(positions.value[name] ?? onScale(start, Math.round), low, high),
    };
  });
  const from = (source: string) => sliders.filter((slider) => slider.source === source);
  const answer = useJob<Simulation>("view", {
    job: "simulate",
    args: {
      cut: {
        ...cut.value,
        ...Object.fromEntries(from("process").map(({ name, value }) => [processName(name), String(value)])),
      },
      model: calibration.model,
      force: from("force")[0]?.value,
      at: Object.fromEntries(from("given").map(({ name, value }) => [name, value])),
      recipe: recipe.value,
    },
  });
  const hasBothDirections = new Set(calibration.validation.map(({ direction }) => direction).filter(Boolean)).size > 1;
  const columns = ["Kinematic", "Power law", "Model"].flatMap((name, i) =>
    calibration.validation.some(({ errors }) => errors[i] !== null) ? [[name, i] as const] : [],
  );
  return (
    <main class="columns">
      <aside aria-label="Model">
        <h2>Try a setting</h2>
        {sliders.map(({ name, min, max, low, high, stride, value, calibrated }) => (
          <div key={name} class="field slider">
            <label for={name}>{labelOf(name)}</label>
            <output>{value}</output>
            <input
              id={name}
              type="range"
              min={low}
              max={high}
              step={stride}
              value={value}
              onInput={(e) => (positions.value = { ...positions.value, [name]: e.currentTarget.valueAsNumber })}
            />
            <small>
              {calibrated ? `Calibrated from ${short(min)} to ${short(max)}` : "Changes only the tool's marks"}
            </small>
          </div>
        ))}
        {about.value.settings
          .filter(({ key }) => key === "lambda_c")
          .map((definition) => (
            <SettingField key="" definition={definition} scope="" />
          ))}
        <Notes texts={calibration.warnings} />
        <details open>
          <summary>Validation</summary>
          <p>
            <small>The mean error in %, with each condition predicted from the others.</small>
          </p>
          <table aria-label="Validation">
            <thead>
              <tr>
                <th />
                {columns.map(([name]) => (
                  <th key={name} class="n">
                    {name}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {calibration.validation
                .filter(({ direction }) => hasBothDirections || !direction)
                .map(({ symbol, direction, errors }) => (
                  <tr key={symbol + direction}>
                    <th scope="row">
                      {symbol} <span class="muted">{direction}</span>
                    </th>
                    {columns.map(([name, i]) => (
                      <td key={name} class="n">
                        {figure(errors[i], 2)}
                      </td>
                    ))}
                  </tr>
                ))}
            </tbody>
          </table>
        </details>
      </aside>
      <div class="middle">
        <div class="bar">
          <Steps />
          <span class="grow" />
          <button class="download" onClick={() => saveAs("model.json", calibration.model)}>
            Model file
          </button>
          <Downloads lane="long" job={job} name="calibration" formats={["pdf", "html"]} />
        </div>
        {JSON.stringify((job.args as { recipe: Recipe }).recipe) !== JSON.stringify(recipeOfRuns()) && (
          <small>
            The model and its validation were made before the recipe changed. The prediction follows the new filters.
          </small>
        )}
        {calibration.failures.length > 0 && (
          <Message kind="fail" text={`Not used: ${calibration.failures.join(" ")}`} />
        )}
        <Simulated answer={answer} />
      </div>
    </main>
  );
}

const Steps = () => (
  <Choice
    label="Step"
    options={["Runs", "Prediction"] as const}
    value={step.value}
    onChange={(next) => (step.value = next)}
  />
);

export function Calibrate() {
  const { headings, rows } = runs.value;
  const used = headings.map((_, c) => rows.some((row) => row[c]?.trim()));
  const filled = (cells: string[]) => cells.filter((_, c) => used[c]);
  // A change of the recipe does not discard the model, which is unfiltered. So only the files' own stamps count.
  const stamps = filesOfRuns().map(({ stamp }) => stamp.split(" ")[0]);
  const inputs = { cut: cut.value, headings: filled(headings), rows: rows.map(filled), stamps };
  const { value, error, job: answered } = calibrating.answer.value;
  const earlierRecipe = (answered?.args as { recipe?: object } | undefined)?.recipe;
  const isCurrent = calibrating.answers({ job: "calibrate", args: { ...inputs, recipe: earlierRecipe } });
  const process = useJob<string>("files", { job: "process", args: { cut: cut.value } });
  if (isCurrent && value?.model && step.value === "Prediction")
    return <Prediction job={answered!} calibration={value} />;
  const job = { job: "calibrate", args: { ...inputs, recipe: recipeOfRuns() } };
  return (
    <main class="columns">
      <aside aria-label="The cut">
        <CutForm toml={process.busy ? undefined : process.value} />
      </aside>
      <div class="middle">
        <div class="bar">
          {isCurrent && value?.model ? <Steps /> : <h2>Runs</h2>}
          <span class="grow" />
          <Start task={calibrating} job={rows.length > 0 && !process.error ? job : undefined} label="Calibrate" />
        </div>
        <Message kind="fail" text={process.error ? inFormTerms(process.error) : isCurrent ? error : ""} />
        {isCurrent && value && <Notes texts={value.failures} />}
        <RunsTable />
      </div>
    </main>
  );
}
