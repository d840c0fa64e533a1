import type { ComponentChildren } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { type Job, useJob } from "../api";
import { figure, lengthUnit, short, ticks } from "../format";
import type { Box, Grid, Point, Raster } from "../protocol";
import { boxOf, clamp, type Colouring, cssGradient, heightAt, heightRange, paint } from "../raster";
import { useSize } from "./widgets";

/** The centre counts in shares of the frame. */
export interface Zoom {
  factor: number;
  centre: Point;
}
export const wholeMap: Zoom = { factor: 1, centre: [0.5, 0.5] };

export interface Projection {
  toScreen: (point: Point) => Point;
  toMap: (pixel: Point) => Point;
}

interface Props {
  label: string;
  raster: Raster;
  colouring: Colouring;
  /** The grid that fills the picture, so that a trimmed stage stays in its place. */
  frame: Grid;
  /** Lies faintly under the raster, for the edge that it lacks. */
  surroundings?: Raster;
  /** Gives the picture of a window, for where the raster is coarser than the screen. */
  detail?: (window: Box) => Job;
  hasSpacing?: boolean;
  zoom: Zoom;
  onZoom: (zoom: Zoom) => void;
  cursor?: Point;
  onCursor: (point?: Point) => void;
  /** With it, dragging draws a stroke rather than moving the map. */
  onStroke?: (stroke: Point[], projection: Projection) => void;
  overlay?: (projection: Projection, stroke?: Point[]) => ComponentChildren;
}

const margin = { left: 46, right: 66, top: 22, bottom: 22 };
const mostZoom = 200;
/** A narrower strip is stretched, since nothing could be seen on it. */
const mostAspect = 8;

/** Where the picture lies within the element, and which part of the map it shows. */
function layOut(frame: Grid, { factor, centre }: Zoom, width: number, height: number) {
  const [x0, x1, y0, y1] = boxOf(frame, 0.5);
  const aspect = clamp((x1 - x0) / (y1 - y0), 1 / mostAspect, mostAspect);
  const room = [
    Math.max(width - margin.left - margin.right, 1),
    Math.max(height - margin.top - margin.bottom, 1),
  ] as const;
  const fullWidth = Math.min(room[0], room[1] * aspect) * factor;
  const full: Point = [fullWidth, fullWidth / aspect];
  const [wide, high] = [Math.ceil(Math.min(full[0], room[0])), Math.ceil(Math.min(full[1], room[1]))];
  const within = (share: number, half: number) => clamp(share, Math.min(half, 0.5), Math.max(1 - half, 0.5));
  const middle: Point = [within(centre[0], wide / full[0] / 2), within(centre[1], high / full[1] / 2)];
  const toScreen = ([x, y]: Point): Point => [
    wide / 2 + ((x - x0) / (x1 - x0) - middle[0]) * full[0],
    high / 2 - ((y - y0) / (y1 - y0) - middle[1]) * full[1],
  ];
  const toMap = ([px, py]: Point): Point => [
    x0 + (middle[0] + (px - wide / 2) / full[0]) * (x1 - x0),
    y0 + (middle[1] - (py - high / 2) / full[1]) * (y1 - y0),
  ];
  const [low, top] = [toMap([0, high]), toMap([wide, 0])];
  const window: Box = [low[0], top[0], low[1], top[1]];
  const place = {
    left: Math.round(margin.left + (room[0] - wide) / 2),
    top: Math.round(margin.top + (room[1] - high) / 2),
  };
  return { wide, high, full, middle, window, place, toScreen, toMap, stretched: aspect !== (x1 - x0) / (y1 - y0) };
}

function useSettled<T>(value: T, delayMs: number) {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), delayMs);
    return () => clearTimeout(timer);
  }, [JSON.stringify(value)]);
  return settled;
}

export function HeightMap(props: Props) {
  const { raster, colouring, frame, zoom, cursor, hasSpacing = true } = props;
  const { ref, width, height } = useSize();
  const canvas = useRef<HTMLCanvasElement>(null);
  const [stroke, setStroke] = useState<Point[]>();
  const dragged = useRef<Point>();
  const layout = layOut(frame, zoom, width, height);
  const { wide, high, full, middle, window, place, toScreen, toMap } = layout;

  const isThinned = zoom.factor > 1 && (raster.dx > 1.01 * frame.dx || raster.dy > 1.01 * frame.dy);
  const settledWindow = useSettled(window, 150);
  const detail = useJob<Raster>("view", isThinned ? props.detail?.(settledWindow) : undefined);
  const fine = detail.busy ? undefined : detail.value;
  const colours = [...colouring.range, colouring.diverging];
  const coarseImage = useMemo(() => paint(raster, colouring), [raster, ...colours]);
  const { surroundings } = props;
  const faintImage = useMemo(
    () => surroundings && paint(surroundings, { range: heightRange(surroundings) }),
    [surroundings],
  );
  const fineImage = useMemo(() => fine && paint(fine, colouring), [fine, ...colours]);

  useEffect(() => {
    const element = Object.assign(canvas.current!, { width: wide * devicePixelRatio, height: high * devicePixelRatio });
    const context = element.getContext("2d")!;
    context.scale(devicePixelRatio, devicePixelRatio);
    const draw = (image: HTMLCanvasElement, grid: Grid) => {
      const [x0, x1, y0, y1] = boxOf(grid, 0.5);
      const [[left, top], [right, bottom]] = [toScreen([x0, y1]), toScreen([x1, y0])];
      context.imageSmoothingEnabled = (right - left) / grid.nx < 4;
      context.drawImage(image, left, top, right - left, bottom - top);
    };
    if (surroundings && faintImage) {
      context.globalAlpha = 0.3;
      draw(faintImage, surroundings);
      context.globalAlpha = 1;
    }
    draw(coarseImage, raster);
    if (fine && fineImage) draw(fineImage, fine);
  }, [coarseImage, faintImage, fineImage, wide, high, ...window]);

  /** Keeps the point under `pixel` in its place. */
  const zoomBy = (by: number, [px, py]: Point) => {
    const factor = clamp(zoom.factor * by, 1, mostZoom);
    const kept = 1 - zoom.factor / factor;
    props.onZoom({
      factor,
      centre: [middle[0] + (kept * (px - wide / 2)) / full[0], middle[1] - (kept * (py - high / 2)) / full[1]],
    });
  };
  const panBy = (right: number, down: number) =>
    props.onZoom({ ...zoom, centre: [middle[0] - right / full[0], middle[1] + down / full[1]] });
  const pixelOf = (event: MouseEvent): Point => {
    const { left, top } = canvas.current!.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const moveTo = ([px, py]: Point) => {
    const point = toMap([clamp(px, 0, wide), clamp(py, 0, high)]);
    props.onCursor(point);
    setStroke((points) => points && [...points, point]);
  };
  const finish = () => {
    const isDot = stroke?.every(
      (point) => Math.hypot(...toScreen(point).map((v, i) => v - toScreen(stroke[0]!)[i]!)) < 4,
    );
    if (stroke && !isDot) props.onStroke?.(stroke, layout);
    setStroke(undefined);
  };

  const onPointerDown = (event: PointerEvent) => {
    (event.currentTarget as Element).setPointerCapture(event.pointerId);
    if (props.onStroke && event.button === 0 && !event.shiftKey) setStroke([toMap(pixelOf(event))]);
    else dragged.current = pixelOf(event);
  };
  const onPointerMove = (event: PointerEvent) => {
    const pixel = pixelOf(event);
    if (!dragged.current) return moveTo(pixel);
    panBy(pixel[0] - dragged.current[0], pixel[1] - dragged.current[1]);
    dragged.current = pixel;
  };
  const onPointerUp = () => {
    dragged.current = undefined;
    finish();
  };
  const onWheel = (event: WheelEvent) => {
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.25 : 0.8, pixelOf(event));
  };
  const onKeyDown = (event: KeyboardEvent) => {
    const [px, py] = cursor ? toScreen(cursor) : [wide / 2, high / 2];
    const step = (right: number, down: number) => () => {
      const pixels = event.shiftKey ? 1 : 10;
      const [x, y] = [px + pixels * right, py + pixels * down];
      moveTo([x, y]);
      if (x < 0 || x > wide || y < 0 || y > high) panBy(-pixels * right, -pixels * down);
    };
    const actions: Record<string, () => void> = {
      ArrowLeft: step(-1, 0),
      ArrowRight: step(1, 0),
      ArrowUp: step(0, -1),
      ArrowDown: step(0, 1),
      "+": () => zoomBy(1.5, [px, py]),
      "=": () => zoomBy(1.5, [px, py]),
      "-": () => zoomBy(1 / 1.5, [px, py]),
      "0": () => props.onZoom(wholeMap),
      Enter: () => (stroke ? finish() : props.onStroke && setStroke([toMap([px, py])])),
      Escape: () => setStroke(undefined),
    };
    if (event.ctrlKey || event.metaKey || !(event.key in actions)) return;
    event.preventDefault();
    actions[event.key]!();
  };

  const [unitName, unit] = hasSpacing ? lengthUnit(Math.max(...boxOf(frame).map(Math.abs))) : (["points", 1] as const);
  const [low, top] = colouring.range;
  const [heightUnitName, heightUnit] = Math.max(-low, top) < 0.1 ? (["nm", 0.001] as const) : (["µm", 1] as const);
  const spot = cursor && toScreen(cursor);
  const cursorHeight = cursor && heightAt(fine ?? raster, cursor);
  return (
    <div class="map" ref={ref}>
      <div class="picture" style={{ ...place, width: wide, height: high }}>
        <canvas ref={canvas} />
        <svg
          class={props.onStroke ? "drawing" : "moving"}
          role="application"
          aria-label={props.label}
          aria-description="Arrow keys move the cursor, + and - zoom, and Enter starts and ends a line or region."
          tabindex={0}
          {...{ onPointerDown, onPointerMove, onPointerUp, onWheel, onKeyDown }}
          onPointerLeave={() => props.onCursor()}
          onDblClick={() => props.onZoom(wholeMap)}
        >
          {props.overlay?.(layout, stroke)}
          {spot && <path class="cursor" d={`M${spot[0] - 8} ${spot[1]}h16m-8 -8v16`} />}
        </svg>
        <svg class="scales" aria-hidden>
          {ticks(window[0], window[1], wide / 60).map((x) => (
            <text key={`x${x}`} x={toScreen([x, 0])[0]} y={high + 15} text-anchor="middle">
              {short(x / unit, 7)}
            </text>
          ))}
          {ticks(window[2], window[3], high / 50).map((y) => (
            <text key={`y${y}`} x={-6} y={toScreen([0, y])[1] + 4} text-anchor="end">
              {short(y / unit, 7)}
            </text>
          ))}
          {ticks(low, top, high / 40).map((z) => (
            <text key={`z${z}`} x={wide + 23} y={(high * (top - z)) / (top - low) + 4}>
              {short(z / heightUnit, 8)}
            </text>
          ))}
          <text x={-6} y={-9} text-anchor="end">
            {unitName}
          </text>
          <text x={wide + 8} y={-9}>
            {heightUnitName}
          </text>
          <text class="readout" x={0} y={-9}>
            {cursor
              ? `x ${figure(cursor[0] / unit)}, y ${figure(cursor[1] / unit)}, z ${figure(cursorHeight! / heightUnit)}`
              : [layout.stretched && "Not to scale.", surroundings && "The faint edge is not evaluated."]
                  .filter(Boolean)
                  .join(" ")}
          </text>
        </svg>
        <div class="colours" style={{ background: cssGradient(colouring.diverging) }} />
      </div>
    </div>
  );
}
