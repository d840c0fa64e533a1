// The cut as a drawing, not to scale. The dimension of the field in focus stands out.
import type { Cut } from "../protocol";
import { clamp } from "../raster";

export const numberIn = (text: string | undefined) => parseFloat((text ?? "").replace(",", "."));

export function Sketch({ cut, focus }: { cut: Cut; focus: string }) {
  const dimension = (key: string, path: string, x: number, y: number, text: string) => (
    <g class={focus.includes(key) ? "dimension focus" : "dimension"}>
      <path d={path} />
      <text x={x} y={y}>
        {text}
      </text>
    </g>
  );
  const arrow = "l-5 -3m5 3l-5 3";
  if (cut["tool.type"] === "insert") {
    return (
      <svg class="sketch" viewBox="0 0 270 130" role="img" aria-label="Sketch of the turning cut">
        <path class="part" d={`M10 122V92${"a22 22 0 0 0 28 0".repeat(5)}L176 66H260V122z`} />
        <path class="tool" d="M114 80a22 22 0 0 0 37 10l48 -48l-30 -34h-55z" />
        {dimension("feed", "M38 84v-10m0 5h28m0 -5v10", 52, 68, "feed")}
        {dimension("radius", "M136 75l10 19", 140, 68, "radius")}
        {dimension("depth", "M214 66h10m-5 0v31m-5 0h10", 240, 86, "depth")}
        {dimension("direction", `M212 36h36${arrow}`, 230, 28, "x")}
      </svg>
    );
  }
  const half = 23;
  const share = numberIn(cut["tool.corner_radius_mm"]) / numberIn(cut["tool.diameter_mm"]) || 0.2;
  const corner = { ball: half, toroidal: clamp(2 * half * share, 4, half) }[cut["tool.type"] ?? ""] ?? 0;
  const lead = clamp(numberIn(cut["cut.lead_deg"]) || 0, -45, 45);
  const round = (dy: number) => `a${corner} ${corner} 0 0 0 ${corner} ${dy}`;
  const foot = 78 - Math.sign(lead) * (half - corner); // where the axis meets the height of the corner's centre
  return (
    <svg class="sketch" viewBox="0 0 270 130" role="img" aria-label="Sketch of the milling cut">
      <path class="part" d="M6 122V104H78V90H160V122z" />
      <g transform={`translate(78 ${104 - corner}) rotate(${lead}) translate(${foot - 78} 0)`}>
        <path
          class="tool"
          d={`M${-half} ${corner - 90}V0${round(corner)}H${half - corner}${round(-corner)}V${corner - 90}z`}
        />
        <path class="axis" d={`M0 ${corner - 98}V${corner}`} />
        {dimension("diameter", `M${-half} ${corner - 62}h${2 * half}`, -9, corner - 67, "⌀")}
        {corner > 0 &&
          corner < half &&
          dimension("corner", `M${half - corner} 0l${0.7 * corner} ${0.7 * corner}`, half - corner - 2, -4, "r")}
      </g>
      {dimension("lead", `M${foot} ${104 - corner}V8`, foot - 22, 14, "lead")}
      {dimension("depth", "M116 90h10m-5 0v14m-5 0h10", 143, 102, "depth")}
      {dimension("direction", `M128 76h26${arrow}`, 141, 70, "x")}
      <path class="part" d="M178 26h86v78h-86z" />
      {[0, 1, 2].map((pass) => (
        <path key={pass} class="marks" d={`M178 ${52 + 26 * pass}h86m-80 0${"q8 -13 0 -26m17 26".repeat(5)}`} />
      ))}
      {dimension("stepover", "M166 78h10m-5 0v26m-5 0h10", 192, 119, "stepover")}
      {dimension("feed", "M218 22v-10m0 5h17m0 -5v10", 200, 20, "feed")}
    </svg>
  );
}
