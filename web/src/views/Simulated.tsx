import type { Answer } from "../api";
import { cutoffText, inFormTerms, length, quantity } from "../format";
import { SimulatedSurface } from "../parts/pictures";
import { Empty, Message, Notes } from "../parts/widgets";
import type { Simulation } from "../protocol";
import { Checks } from "./Results";

/** A simulation or a prediction: its main values above its picture. */
export function Simulated({ answer: { job, value, error, busy } }: { answer: Answer<Simulation> }) {
  if (error) return <Message kind="fail" text={inFormTerms(error)} />;
  if (!job || !value)
    return (
      <Empty title="Simulating">
        <progress />
      </Empty>
    );
  const isPrediction = "Predicted" in value.stages;
  const figures = value.directions.flatMap(({ name, values, kinematic }) =>
    values
      .filter(({ symbol }) => (name ? /^[RP]a$/ : /^[SRP]a$|^[SR]z$|^Pt$/).test(symbol))
      .filter(({ symbol }) => !symbol.startsWith("P") || !values.some((other) => other.symbol === "Ra"))
      .map((one) => {
        const ideal = kinematic.find(({ symbol }) => symbol === one.symbol);
        return [
          `${one.symbol} ${name}`.trim(),
          quantity(one),
          isPrediction && ideal ? `kinematic ${quantity(ideal)}` : "",
        ] as const;
      }),
  );
  const cusps = (
    [
      ["Feed cusp", value.feedCusp],
      ["Stepover cusp", value.stepoverCusp],
    ] as const
  ).flatMap(([name, um]) => (um === null || isPrediction ? [] : [[name, length(um), ""] as const]));
  const cutoff = isPrediction ? [["Cut-off λc", cutoffText(value.cutoff), ""] as const] : [];
  return (
    <div class="fill" aria-busy={busy}>
      <div class="bar">
        <dl class="figures grow" aria-label={isPrediction ? "Prediction" : "Simulation"}>
          {[...figures, ...cusps, ...cutoff].map(([name, text, note]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{text}</dd>
              {note && <small>{note}</small>}
            </div>
          ))}
        </dl>
        <Checks result={value} />
      </div>
      <Notes texts={value.warnings} />
      <SimulatedSurface job={job} result={value} />
    </div>
  );
}
