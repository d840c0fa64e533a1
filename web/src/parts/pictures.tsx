// The surfaces of a job as pictures and sections.
import { useMemo, useState } from "preact/hooks";
import { type Job, useJob } from "../api";
import type { Box, Grid, Line, Point, Raster, Staged } from "../protocol";
import { heightRange, lengthOf, lineOn, pointAlong } from "../raster";
import { Chart, profilePlot } from "./Chart";
import { HeightMap, type Projection, wholeMap } from "./HeightMap";
import { Relief } from "./Relief";

/** A raster for each of the stages, or along a line a profile of each. */
export function useStages(job: Job | undefined, stages: string[], line?: Line) {
  const answer = useJob<[string, Raster][]>("view", job && { ...job, part: { kind: "stages", stages, line } });
  return { ...answer, value: answer.value?.length ? answer.value : undefined };
}

export const windowOf = (job: Job, stage: string) => (window: Box) => ({
  ...job,
  part: { kind: "window", stage, window },
});

export const endsOf = (stroke: Point[]): Line => [stroke[0]!, stroke.at(-1)!];

export function SectionLine({ line, projection }: { line: Line; projection: Projection }) {
  const [from, to] = line.map(projection.toScreen) as Line;
  return (
    <g class="section">
      <path d={`M${from.join()}L${to.join()}`} />
      <circle cx={from[0]} cy={from[1]} r={3} />
    </g>
  );
}

/** The zoom, cursor and section line that the maps of a view share. */
export function useSharedView(grid: Grid | undefined) {
  const [zoom, onZoom] = useState(wholeMap);
  const [cursor, onCursor] = useState<Point>();
  const [drawn, setLine] = useState<Line>();
  const line = grid && grid.ny > 1 ? lineOn(grid, drawn) : undefined;
  const overlay = (projection: Projection, stroke?: Point[]) =>
    line && <SectionLine line={stroke ? endsOf(stroke) : line} projection={projection} />;
  const onStroke = (stroke: Point[]) => setLine(endsOf(stroke));
  return { map: { zoom, onZoom, cursor, onCursor, onStroke, overlay }, line };
}
export type SharedView = ReturnType<typeof useSharedView>;

export function Section(props: { job?: Job; stages: string[]; view: SharedView; children?: preact.ComponentChildren }) {
  const { line, map } = props.view;
  const { value } = useStages(props.job, props.stages, line);
  const plot = useMemo(() => value && profilePlot(value), [value]);
  const along = ([from, to]: Line, [x, y]: Point) =>
    ((x - from[0]) * (to[0] - from[0]) + (y - from[1]) * (to[1] - from[1])) / lengthOf([from, to]);
  return (
    <Chart
      title="Profile"
      plot={plot}
      cursor={line && map.cursor && along(line, map.cursor)}
      onCursor={(x) => map.onCursor(line && x !== undefined ? pointAlong(line, x / lengthOf(line)) : undefined)}
    >
      {props.children}
    </Chart>
  );
}

/** The first stage of a simulation as a map and in 3D, above a section through all of them. */
export function SimulatedSurface({ job, result }: { job: Job; result: Staged }) {
  const stages = Object.keys(result.stages);
  const view = useSharedView(result.stages[stages[0]!]);
  const raster = useStages(view.line && job, stages.slice(0, 1)).value?.[0]?.[1];
  const colouring = useMemo(() => raster && { range: heightRange(raster) }, [raster]);
  return (
    <div class={view.line ? "stack" : "stack single"}>
      {view.line && (
        <div class="card maps">
          {raster && colouring && raster.ny > 1 && (
            <>
              <HeightMap label="Simulated map" frame={raster} {...{ raster, colouring }} {...view.map} />
              <Relief {...{ raster, colouring }} />
            </>
          )}
        </div>
      )}
      <Section job={job} stages={stages} view={view} />
    </div>
  );
}
