// From a stroke on a map to the text of a region, and from a region back to an outline.
import type { Mask, Point } from "../protocol";
import { clamp, lengthOf } from "../raster";
import type { Projection } from "./HeightMap";
import { endsOf } from "./pictures";

export const shapes = ["Rectangle", "Circle", "Stripe", "Freehand"] as const;
export type Shape = (typeof shapes)[number];

export const regionColours: Record<string, string> = { exclude: "#e5484d", keep: "#30a46c", level_on: "#f5a623" };

const stripePixels = 14;
const cornerPixels = 14; // between the corners of a freehand region

export function maskOf(key: string, shape: Shape, stroke: Point[], { toScreen, toMap }: Projection): Mask {
  const [from, to] = endsOf(stroke);
  const mask = { key, box: [], points: [], radius: 0 };
  if (shape === "Circle") return { ...mask, shape: "circle", points: [from], radius: lengthOf([from, to]) };
  if (shape === "Rectangle") {
    const box = [0, 1].flatMap((axis) => [from[axis]!, to[axis]!].sort((a, b) => a - b));
    return { ...mask, shape: "rectangle", box };
  }
  if (shape === "Stripe") {
    const [a, b] = [toScreen(from), toScreen(to)];
    const half = stripePixels / 2 / (lengthOf([a, b]) || 1);
    const aside = ([x, y]: Point, side: number) =>
      toMap([x + side * half * (b[1] - a[1]), y - side * half * (b[0] - a[0])]);
    return { ...mask, shape: "polygon", points: [aside(a, 1), aside(b, 1), aside(b, -1), aside(a, -1)] };
  }
  const points = [from];
  for (const point of stroke) {
    if (lengthOf([toScreen(points.at(-1)!), toScreen(point)]) >= cornerPixels) points.push(point);
  }
  return { ...mask, shape: "polygon", points };
}

/** To a tenth of the spacing or finer. */
export const lengthText = (um: number, spacing: number) =>
  `${Number(um.toFixed(clamp(1 - Math.floor(Math.log10(spacing)), 0, 12)))}um`;

export function maskText({ shape, box, points, radius }: Mask, spacing: number): string {
  const list = (lengths: (number | null)[]) => lengths.map((um) => lengthText(um ?? 0, spacing)).join();
  if (shape === "circle") return `circle:${list([...points[0]!, radius])}`;
  return shape === "polygon" ? `polygon:${points.map(list).join(";")}` : list(box);
}

export function Outline({ mask, projection: { toScreen } }: { mask: Mask; projection: Projection }) {
  const { box, points, radius, shape } = mask;
  const style = { stroke: regionColours[mask.key], fill: `${regionColours[mask.key]}28` };
  if (shape === "circle") {
    const [x, y] = points[0]!;
    const [[cx, cy], [right, top]] = [toScreen([x, y]), toScreen([x + radius, y + radius])];
    return <ellipse class="region" style={style} cx={cx} cy={cy} rx={right - cx} ry={cy - top} />;
  }
  const [x0, x1, y0, y1] = [box[0] ?? -1e12, box[1] ?? 1e12, box[2] ?? -1e12, box[3] ?? 1e12];
  const onScreen = (point: Point) => toScreen(point).map((pixel) => clamp(pixel, -1e5, 1e5));
  const corners =
    shape === "rectangle"
      ? (
          [
            [x0, y0],
            [x1, y0],
            [x1, y1],
            [x0, y1],
          ] as Point[]
        ).map(onScreen)
      : points.map(toScreen);
  return <polygon class="region" style={style} points={corners.join(" ")} />;
}
