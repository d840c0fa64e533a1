// Heights as colours, and the geometry of grids.
import type { Box, Grid, Line, Point, Raster } from "./protocol";

export type Range = [low: number, high: number];
export interface Colouring {
  range: Range;
  diverging?: boolean;
}

// The scales of the reports.
const viridis = [0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725];
const blueRed = [0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b];
const anchorsOf = (diverging?: boolean) => (diverging ? blueRed : viridis);
const unmeasuredGrey = 200;

export const cssGradient = (diverging?: boolean) =>
  `linear-gradient(to top, ${anchorsOf(diverging)
    .map((rgb) => `#${rgb.toString(16)}`)
    .join()})`;

/** Red, green and blue for each of 256 levels. */
function palette(anchors: number[]): Uint8Array {
  return new Uint8Array(3 * 256).map((_, i) => {
    const position = (Math.floor(i / 3) / 256) * (anchors.length - 1);
    const below = Math.floor(position);
    const channel = (anchor: number) => (anchors[anchor]! >> (16 - 8 * (i % 3))) & 255;
    return channel(below) + (channel(below + 1) - channel(below)) * (position - below);
  });
}

/** Leaves out the highest and lowest half per cent, so that one spike does not take all the colours. */
export function heightRange({ z, base }: Raster): Range {
  const stride = 2 * Math.floor(z.length / 40_000) + 1;
  const sample = z.filter((height, i) => i % stride === 0 && !Number.isNaN(height)).sort();
  const at = (share: number) => base + (sample[Math.round(share * (sample.length - 1))] ?? 0);
  return at(0.995) > at(0.005) ? [at(0.005), at(0.995)] : [at(0) - 0.001, at(1) + 0.001];
}

/** One pixel for each point, the highest y on top. `shaded` adds a light from the upper left. */
export function paint(raster: Raster, { range, diverging }: Colouring, shaded = true): HTMLCanvasElement {
  const { nx, ny, z, base } = raster;
  const rise = (i: number) => (i % nx > 0 && i >= nx ? z[i - nx]! - z[i - 1]! || 0 : 0);
  let meanRise = 0;
  if (shaded) for (let i = 0; i < z.length; i++) meanRise += Math.abs(rise(i)) / z.length;
  const colours = palette(anchorsOf(diverging));
  const image = new ImageData(nx, ny);
  const pixels = image.data.fill(255);
  for (let i = 0; i < z.length; i++) {
    const at = 4 * ((ny - 1 - Math.floor(i / nx)) * nx + (i % nx));
    const level = 3 * Math.round(255 * clamp((base + z[i]! - range[0]) / (range[1] - range[0]), 0, 1));
    const slope = meanRise > 0 ? rise(i) / meanRise : 0;
    const light = 1 + (0.4 * slope) / (3 + Math.abs(slope));
    for (let c = 0; c < 3; c++) pixels[at + c] = Number.isNaN(level) ? unmeasuredGrey : colours[level + c]! * light;
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: nx, height: ny });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

export const clamp = (value: number, low: number, high: number) => Math.min(Math.max(value, low), high);

/** From the first point to the last, widened by `margin` steps. */
export const boxOf = ({ nx, ny, x0, y0, dx, dy }: Grid, margin = 0): Box => [
  x0 - margin * dx,
  x0 + (nx - 1 + margin) * dx,
  y0 - margin * dy,
  y0 + (ny - 1 + margin) * dy,
];

export function heightAt({ nx, ny, x0, y0, dx, dy, z, base }: Raster, [x, y]: Point): number {
  const [ix, iy] = [Math.round((x - x0) / dx), Math.round((y - y0) / dy)];
  return ix >= 0 && ix < nx && iy >= 0 && iy < ny ? base + z[iy * nx + ix]! : NaN;
}

export const pointAlong = ([from, to]: Line, share: number): Point => [
  from[0] + (to[0] - from[0]) * share,
  from[1] + (to[1] - from[1]) * share,
];
export const lengthOf = ([from, to]: Line) => Math.hypot(to[0] - from[0], to[1] - from[1]);

/** The part of a line that lies on a grid. Without one, the grid's middle row. */
export function lineOn(grid: Grid, line?: Line): Line {
  const [x0, x1, y0, y1] = boxOf(grid);
  const middle = y0 + Math.floor(grid.ny / 2) * grid.dy;
  let [enter, leave] = line ? [0, 1] : [1, 0];
  for (const [axis, low, high] of [[0, x0, x1] as const, [1, y0, y1] as const]) {
    if (!line) break;
    const shares = [low, high].map((side) => (side - line[0][axis]) / (line[1][axis] - line[0][axis]));
    if (shares.some(Number.isNaN)) continue; // along a side
    [enter, leave] = [Math.max(enter, Math.min(...shares)), Math.min(leave, Math.max(...shares))];
  }
  if (line && enter < leave) return [pointAlong(line, enter), pointAlong(line, leave)];
  return [
    [x0, middle],
    [x1, middle],
  ];
}

/** As a JPEG, since the gallery keeps one for every file. A map fills it, and is cut to its shape. */
export function thumbnailOf(raster: Raster): string {
  const [width, height] = [300, 170];
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const context = canvas.getContext("2d", { willReadFrequently: true })!;
  const [low, high] = heightRange(raster);
  if (raster.ny > 1) {
    const aspect = clamp((raster.nx * raster.dx) / (raster.ny * raster.dy), 0.5, 4);
    const tall = Math.max(height, width / aspect);
    context.drawImage(
      paint(raster, { range: [low, high] }),
      (width - aspect * tall) / 2,
      (height - tall) / 2,
      aspect * tall,
      tall,
    );
  } else {
    Object.assign(context, { fillStyle: "#fafbfc", strokeStyle: "#0072b2", lineWidth: 1.5, lineJoin: "round" });
    context.fillRect(0, 0, width, height);
    raster.z.forEach((z, i) => {
      const y = height * (0.78 - (0.56 * (raster.base + z - low)) / (high - low));
      context[Number.isNaN(raster.z[i - 1]) ? "moveTo" : "lineTo"]((width * i) / (raster.nx - 1), y);
    });
    context.stroke();
  }
  return canvas.toDataURL("image/jpeg", 0.85);
}
