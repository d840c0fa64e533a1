// The middle of the Scan view: the picture of one stage, its tools, and the curves below it.
import { signal } from "@preact/signals";
import { useMemo } from "preact/hooks";
import { type Job, useJob } from "../api";
import { Chart, type Plot, profilePlot } from "../parts/Chart";
import { HeightMap, type Projection } from "../parts/HeightMap";
import { Section, useSharedView, useStages, windowOf } from "../parts/pictures";
import { lengthText, maskOf, maskText, Outline, regionColours, type Shape, shapes } from "../parts/regions";
import { Relief } from "../parts/Relief";
import { Choice, Select } from "../parts/widgets";
import type { Curves, Entry, Point, ScanResult } from "../protocol";
import { heightRange } from "../raster";
import { effective, ownScope, set } from "../recipe";
import { changeRecipe, complain, recipe } from "../state";

const regionTools: Record<string, string> = { Exclude: "exclude", Keep: "keep", "Level on": "level_on" };
const wantedStage = signal("Roughness");
const wantedTool = signal("Profile");
const shape = signal<Shape>("Rectangle");
const mode = signal<"Map" | "3D">("Map");

/** On a profile, a stage is drawn over the one that it was taken from. */
const backdrops: Record<string, string> = { Form: "Raw", Waviness: "Primary" };

const hints: Record<string, string> = {
  Move: "Drag to move, and scroll to zoom. A double click shows all.",
  Zoom: "Drag to zoom. A double click shows all.",
  Profile: "Drag a line to see its profile. Scroll to zoom.",
  Exclude: "Drag over what is to be left out, such as a scratch.",
  Keep: "Drag over the part to evaluate. The rest is left out.",
  "Level on": "Drag over the parts that the form is to be fitted to.",
};

function useCurves(job: Job | undefined): Plot[] {
  const { value } = useJob<Curves>("view", job && { ...job, part: { kind: "curves" } });
  return useMemo(() => {
    if (!value) return [];
    const abbott = { x: value.ratio, series: [{ name: "Height", y: value.height }], xUnit: "%", yUnit: "µm" };
    const spectrum = {
      x: value.wavelength,
      series: [{ name: "Density", y: value.density }],
      xUnit: "µm",
      yUnit: "µm³",
      logarithmic: true,
    };
    return value.wavelength.length > 1 ? [abbott, spectrum] : [abbott];
  }, [value]);
}

export function Viewer({ entry, job, result, scope }: { entry: Entry; job: Job; result: ScanResult; scope: string }) {
  const { stages, masks = [], hasSpacing } = result;
  const names = Object.keys(stages);
  const stage = wantedStage.value in stages ? wantedStage.value : names.at(-1)!;
  const [frame, grid] = [stages.Raw!, stages[stage]!];
  const isMap = grid.ny > 1;
  const under = isMap ? "Primary" : (backdrops[stage] ?? "");
  const backdrop = (isMap ? (stages[under]?.nx ?? 0) > grid.nx : stages[under]?.ny === 1) ? [under] : [];

  const picture = useStages(job, [...backdrop, stage]);
  const view = useSharedView(hasSpacing ? grid : undefined);
  const [abbott, spectrum] = useCurves(result.error ? undefined : job);
  const [pictured, raster] = picture.value?.at(-1) ?? [];
  const colouring = useMemo(() => raster && { range: heightRange(raster) }, [raster]);
  const profile = useMemo(
    () => (picture.value && raster?.ny === 1 ? profilePlot(picture.value, hasSpacing) : undefined),
    [picture.value],
  );

  // The profile along a line of a map has coordinates of its own, in which no region can be drawn.
  const canDraw = hasSpacing && isMap === frame.ny > 1;
  const tools = [
    isMap ? "Move" : "Zoom",
    ...(view.line ? ["Profile"] : []),
    ...(canDraw ? Object.keys(regionTools) : []),
  ];
  const tool = tools.includes(wantedTool.value) ? wantedTool.value : tools[0]!;
  const key = regionTools[tool];
  const spacing = Math.min(frame.dx, isMap ? frame.dy : Infinity);
  const isSolid = isMap && mode.value === "3D";

  const addRegion = (text: string) =>
    void changeRecipe((before) =>
      set(before, scope, key!, [...effective(before, key!, entry).texts, text], entry),
    ).catch(complain);
  const setLine = (texts: string[]) =>
    void changeRecipe((before) => set(before, ownScope(entry), "line", texts, entry)).catch(complain);
  const evaluateLine = () => {
    // Rounding must not take an end off the map, whose edge the line may touch.
    const inward = (um: number, i: number, ends: number[]) => um + (Math.sign(ends[(i + 2) % 4]! - um) * spacing) / 10;
    setLine([
      view
        .line!.flat()
        .map(inward)
        .map((um) => lengthText(um, spacing))
        .join(),
    ]);
  };
  const overlay = (projection: Projection, stroke?: Point[]) => (
    <>
      {[...masks, ...(key && stroke ? [maskOf(key, shape.value, stroke, projection)] : [])].map((mask, i) => (
        <Outline key={i} mask={mask} projection={projection} />
      ))}
      {view.map.overlay(projection, key ? undefined : stroke)}
    </>
  );
  const drawRegion = (stroke: Point[], projection: Projection) =>
    addRegion(maskText(maskOf(key!, shape.value, stroke, projection), spacing));
  const spans = masks
    .filter((mask) => canDraw && mask.shape === "rectangle")
    .map(({ key: kind, box }) => ({ from: box[0] ?? -Infinity, to: box[1] ?? Infinity, colour: regionColours[kind]! }));

  return (
    <div class="stack viewer">
      <div class="card" aria-busy={picture.busy}>
        <div class="bar">
          <Choice label="Stage" options={names} value={stage} onChange={(name) => (wantedStage.value = name)} />
          <span class="grow path" title={entry.name}>
            {entry.name}
          </span>
          {effective(recipe.value, "line", entry).scope === ownScope(entry) && (
            <button onClick={() => setLine([])}>Evaluate the whole map</button>
          )}
          {isMap && (
            <Choice
              label="View"
              options={["Map", "3D"] as const}
              value={mode.value}
              onChange={(next) => (mode.value = next)}
            />
          )}
        </div>
        {profile ? (
          <Chart
            title={`${pictured} profile`}
            plot={profile}
            spans={spans}
            onSelect={key ? (...ends) => addRegion(ends.map((um) => lengthText(um, spacing)).join()) : undefined}
          />
        ) : !raster || !colouring ? (
          <div class="grow" />
        ) : isSolid ? (
          <Relief {...{ raster, colouring, hasSpacing }} />
        ) : (
          <HeightMap
            label="Height map"
            {...{ raster, colouring, frame, hasSpacing }}
            {...view.map}
            surroundings={picture.value?.at(-2)?.[1]}
            detail={windowOf(job, stage)}
            overlay={overlay}
            onStroke={key ? drawRegion : tool === "Profile" ? view.map.onStroke : undefined}
          />
        )}
        <div class="bar">
          {!isSolid && (
            <Choice label="Tool" options={tools} value={tool} onChange={(next) => (wantedTool.value = next)} />
          )}
          {!isSolid && key && isMap && (
            <Select
              label="Shape"
              options={[...shapes]}
              value={shape.value}
              onChange={(next) => (shape.value = next as Shape)}
            />
          )}
          <small class="grow">{isSolid ? "Drag to turn, and scroll to zoom." : hints[tool]}</small>
        </div>
      </div>
      <div class="charts">
        {view.line && (
          <Section job={job} stages={[stage]} view={view}>
            <button
              class="quiet link"
              title="Take the parameters and the verdict from this profile"
              onClick={evaluateLine}
            >
              Evaluate
            </button>
          </Section>
        )}
        <Chart title="Abbott curve" plot={abbott} />
        {hasSpacing && <Chart title="Spectrum" plot={spectrum} />}
      </div>
    </div>
  );
}
