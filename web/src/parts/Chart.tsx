import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { figure, lengthUnit, short, ticks } from "../format";
import type { Raster } from "../protocol";
import { useSize } from "./widgets";

export const seriesColours = ["#0072b2", "#d55e00", "#5b6673"];

export interface Plot {
  x: number[];
  series: { name: string; y: (number | null)[] }[];
  xUnit: string;
  yUnit: string;
  /** How many µm one unit of x is, where x is a position. Spans and callbacks are in µm then. */
  xScale?: number;
  logarithmic?: boolean;
}
export interface Span {
  from: number;
  to: number;
  colour: string;
}

/** Profiles on the x of the first. */
export function profilePlot(profiles: [name: string, raster: Raster][], hasSpacing = true): Plot {
  const first = profiles[0]![1];
  const [xUnit, xScale] = hasSpacing ? lengthUnit(first.nx * first.dx) : (["points", 1] as const);
  const x = Array.from(first.z, (_, i) => first.x0 + i * first.dx);
  const heights = ({ x0, dx, z, base }: Raster) =>
    x.map((position) => base + (z[Math.round((position - x0) / dx)] ?? NaN)).map((h) => (Number.isNaN(h) ? null : h));
  const series = profiles.map(([name, raster]) => ({ name, y: heights(raster) }));
  return { x: x.map((position) => position / xScale), series, xUnit, xScale, yUnit: "µm" };
}

interface Props {
  title: string;
  plot?: Plot;
  spans?: Span[];
  /** With it, dragging selects rather than zooms. */
  onSelect?: (from: number, to: number) => void;
  onCursor?: (x: number | undefined) => void;
  cursor?: number;
  children?: preact.ComponentChildren;
}

/** With ticks of our own, since those of uPlot never end on the extreme ranges that an ideal surface gives. */
function axis(logarithmic: boolean | undefined, vertical: boolean): uPlot.Axis {
  const text = (value: number) =>
    !logarithmic ? short(value, 9) : Math.abs(value) > 3 ? `1e${short(value)}` : short(10 ** value);
  const widest = (values: string[] | null) => Math.max(3, ...(values ?? []).map((value) => value.length));
  return {
    stroke: "#5b6673",
    font: "11px system-ui, sans-serif",
    grid: { stroke: "#eceff3", width: 1 },
    ticks: { show: false },
    gap: 4,
    size: vertical ? (_, values) => 10 + 7 * widest(values) : 22,
    splits: ({ width, height }, _, low, high) =>
      ticks(low, high, vertical ? height / 36 : width / 70).filter((value) => !logarithmic || Number.isInteger(value)),
    values: (_, splits) => splits.map(text),
  };
}

function padded(_: uPlot, low: number | null, high: number | null): [number, number] {
  const [from, to] = [low ?? 0, high ?? 0];
  const pad = Math.max(0.06 * (to - from), 1e-7 * Math.abs(to), 1e-6);
  return [from - pad, to + pad];
}

export function Chart(props: Props) {
  const { plot, title } = props;
  const { ref, width, height } = useSize();
  const readout = useRef<HTMLOutputElement>(null);
  const chart = useRef<uPlot>();
  const latest = useRef(props);
  latest.current = props;
  const xScale = plot?.xScale ?? 1;

  useEffect(() => {
    if (!plot || width === 0) return;
    const showCursor = ({ cursor: { idx }, over }: uPlot) => {
      const x = plot.x[idx ?? -1];
      const heights = plot.series.map(({ y }) => figure(y[idx ?? -1])).join(", ");
      if (readout.current)
        readout.current.value = x === undefined ? "" : `${figure(x)} ${plot.xUnit}: ${heights} ${plot.yUnit}`;
      if (over.matches(":hover")) latest.current.onCursor?.(x === undefined ? x : x * xScale);
    };
    const drawSpans = (self: uPlot) => {
      const { left, top, width: wide, height: high } = self.bbox;
      for (const { from, to, colour } of latest.current.spans ?? []) {
        const [a = 0, b = 0] = [from, to].map((x) =>
          Math.min(Math.max(self.valToPos(x / xScale, "x", true), left), left + wide),
        );
        self.ctx.fillStyle = `${colour}30`;
        self.ctx.fillRect(a, top, b - a, high);
      }
    };
    const select = (self: uPlot) => {
      const { left, width: wide } = self.select;
      if (wide < 3) return;
      const [from, to] = [self.posToVal(left, "x"), self.posToVal(left + wide, "x")];
      self.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      if (latest.current.onSelect) latest.current.onSelect(from * xScale, to * xScale);
      else self.setScale("x", { min: from, max: to });
    };
    const onAxis = <T extends number | null>(values: T[]) =>
      plot.logarithmic ? values.map((value) => value && Math.log10(value)) : values;
    const options: uPlot.Options = {
      width,
      height,
      padding: [8, 16, 0, 0],
      pxAlign: 0,
      legend: { show: false },
      cursor: { y: false, drag: { setScale: false } },
      scales: { x: { time: false }, y: { range: padded } },
      axes: [axis(plot.logarithmic, false), axis(plot.logarithmic, true)],
      series: [{}, ...plot.series.map((_, i) => ({ stroke: seriesColours[i], width: 1.2, points: { show: false } }))],
      hooks: { setCursor: [showCursor], setSelect: [select], draw: [drawSpans] },
    };
    const made = (chart.current = new uPlot(
      options,
      [onAxis(plot.x), ...plot.series.map(({ y }) => onAxis(y))],
      ref.current!,
    ));
    return () => {
      chart.current = undefined;
      made.destroy();
    };
  }, [plot, width, height]);

  useEffect(() => {
    const self = chart.current;
    if (!self || self.over.matches(":hover")) return;
    self.setCursor({ left: props.cursor === undefined ? -10 : self.valToPos(props.cursor / xScale, "x"), top: 0 });
  }, [props.cursor]);

  return (
    <figure class="chart">
      <figcaption>
        <h3>{title}</h3>
        {plot &&
          plot.series.length > 1 &&
          plot.series.map(({ name }, i) => (
            <span key={name} class="key">
              <i style={{ background: seriesColours[i] }} />
              {name}
            </span>
          ))}
        <output ref={readout} />
        {plot && <span class="units">{`↑ ${plot.yUnit}  → ${plot.xUnit}`}</span>}
        {props.children}
      </figcaption>
      <div ref={ref} role="img" aria-label={title} />
    </figure>
  );
}
