import { useMemo } from "preact/hooks";
import { type Job, Task, useJob } from "../api";
import { figure, short } from "../format";
import { HeightMap } from "../parts/HeightMap";
import { Section, useSharedView, useStages, windowOf } from "../parts/pictures";
import { Downloads, Message, Notes, Start } from "../parts/widgets";
import type { Comparison, Raster, Simulation } from "../protocol";
import { type Colouring, heightRange } from "../raster";
import { recipe } from "../state";
import { cut, CutForm } from "./CutForm";
import { askedFor } from "./Folder";
import { openEntry, Question, ScanPicker } from "./Scan";
import { Simulated } from "./Simulated";

const comparing = new Task<Comparison>("view");

/** Measured and simulated share a scale. The difference has its own, with 0 in the middle. */
function colouringsOf(rasters: [string, Raster][]): Colouring[] {
  const range = heightRange(rasters[0]![1]);
  return rasters.map(([name, raster]) => {
    const reach = Math.max(...heightRange(raster).map(Math.abs));
    return name === "Difference" ? { range: [-reach, reach], diverging: true } : { range };
  });
}

function Compared({ job, result }: { job: Job; result: Comparison }) {
  const stages = Object.keys(result.stages);
  const view = useSharedView(result.stages.Measured);
  const rasters = useStages(view.line && job, stages).value;
  const colourings = useMemo(() => rasters && colouringsOf(rasters), [rasters]);
  return (
    <div class="compared">
      {view.line && (
        <div class="card maps">
          {rasters?.map(([name, raster], i) => (
            <figure key={name}>
              <h3>{name}</h3>
              <HeightMap
                label={`${name} map`}
                raster={raster}
                colouring={colourings![i]!}
                frame={result.stages[name]!}
                detail={windowOf(job, name)}
                {...view.map}
              />
            </figure>
          ))}
        </div>
      )}
      <Section job={job} stages={stages} view={view} />
      {result.matches && (
        <div class="findings">
          <section class="card" aria-label="Variance budget">
            <h3>Variance budget</h3>
            {result.budget.map(([name, percent]) => (
              <div key={name} class="share">
                <span>{name}</span>
                <span>
                  <i style={{ width: `${Math.max(percent, 0)}%` }} />
                </span>
                <span class="n">{percent.toFixed(1)} %</span>
              </div>
            ))}
          </section>
          <section class="card scroll" tabindex={0}>
            <table aria-label="Findings">
              <thead>
                <tr>
                  <th>Finding</th>
                  <th class="n">Value</th>
                  <th />
                  <th class="n">Nominal</th>
                </tr>
              </thead>
              <tbody>
                {result.findings.map(({ name, unit, value, uncertainty, nominal }) => (
                  <tr key={name}>
                    <th scope="row">
                      {name} <span class="muted">{unit && `[${unit}]`}</span>
                    </th>
                    <td class="n">{figure(value, nominal ? 5 : 3)}</td>
                    <td class="muted">{uncertainty !== null && `± ${figure(uncertainty, 2)}`}</td>
                    <td class="n muted">{nominal !== null && short(nominal)}</td>
                  </tr>
                ))}
              </tbody>
            </table>
          </section>
        </div>
      )}
    </div>
  );
}

export function Compare() {
  const entry = openEntry();
  const job = entry && {
    job: "compare",
    args: { id: entry.id, stamp: entry.stamp, recipe: recipe.value, cut: cut.value },
  };
  const { value, error } = comparing.answers(job) ? comparing.answer.value : {};
  // A question stays while its answers are typed, although each of them makes the job a new one.
  const last = comparing.answer.value;
  const isThisFile = (last.job?.args as { id: string } | undefined)?.id === entry?.id;
  const question = isThisFile && askedFor(last.error ?? "").length > 0 ? last.error : undefined;
  const simulation = useJob<Simulation>("view", { job: "simulate", args: { cut: cut.value } });
  return (
    <main class="columns">
      <aside aria-label="The cut">
        <CutForm toml={simulation.busy ? undefined : simulation.value?.toml} />
      </aside>
      <div class="middle">
        <div class="bar">
          {entry && <ScanPicker entry={entry} />}
          <Start task={comparing} job={simulation.error ? undefined : job} label="Compare with the cut" />
          <span class="grow" />
          {value && <button onClick={() => comparing.cancel()}>Show the simulation</button>}
          {value && <Downloads lane="view" job={job!} name="comparison" formats={["pdf", "html"]} />}
        </div>
        {entry && question ? <Question entry={entry} message={question} /> : <Message kind="fail" text={error} />}
        {value ? (
          <>
            <Message kind={value.matches ? "pass" : "fail"} text={value.diagnosis} />
            <Notes texts={value.warnings} />
            <Compared job={job!} result={value} />
          </>
        ) : (
          <Simulated answer={simulation} />
        )}
      </div>
    </main>
  );
}
