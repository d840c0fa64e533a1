#pragma once

#include <string_view>

namespace asperity::report {

inline constexpr std::string_view html_style = R"css(
body { max-width: 980px; margin: 0 auto; padding: 24px 20px 60px; color: #1c2530; background: #fff;
       font: 14px/1.45 Arial, Helvetica, sans-serif; }
header { display: flex; justify-content: space-between; align-items: baseline; gap: 20px;
         border-bottom: 3px solid #0072b2; }
header span, small, dt { color: #5b6673; font-weight: normal; }
header span { white-space: nowrap; }
.lab { display: flex; justify-content: space-between; align-items: center; margin-bottom: 12px; }
.lab img { max-height: 48px; max-width: 240px; }
h1 { font-size: 24px; margin: 0 0 8px; }
h2 { font-size: 18px; margin: 32px 0 8px; padding-bottom: 4px; border-bottom: 1px solid #dde2e8; }
h3 { font-size: 13px; margin: 4px 0; }
h1, h2, p, dd { overflow-wrap: anywhere; }
a { color: #0072b2; text-decoration: none; }
section > div, noscript > div { margin-top: 10px; }
.halves { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 400px), 1fr)); gap: 10px 20px; }
.waiting { min-height: 1200px; }
div > svg { display: block; max-width: 100%; height: auto; }
svg[data-plot] { cursor: crosshair; user-select: none; touch-action: pan-y; }
p { margin: 0; }
p[class] { padding: 6px 10px; border-left: 4px solid; }
.good { color: #14613c; background: #e7f5ec; }
.warning { color: #6d4a00; background: #fdf4dc; }
.bad { color: #a11d16; background: #fce9e7; }
dl { display: grid; grid-template-columns: fit-content(42%) 1fr; margin: 0; font-size: 13px; }
dt, dd, th, td { margin: 0; padding: 3px 6px; border-bottom: 1px solid #dde2e8; text-align: left; vertical-align: top; }
table { width: 100%; border-collapse: collapse; font-size: 13px; }
th { position: sticky; top: 0; background: #eef2f6; }
.n { text-align: right; font-variant-numeric: tabular-nums; }
.scroll { overflow: auto; }
.searchable { max-height: 150vh; }
.searchable th { cursor: pointer; }
th[aria-sort=ascending]::after { content: " \25b4"; }
th[aria-sort=descending]::after { content: " \25be"; }
input { width: 260px; margin-bottom: 6px; padding: 4px 8px; border: 1px solid #b8c0c9; font: inherit; }
@media print {
  body { width: 980px; padding: 0; print-color-adjust: exact; }
  input { display: none; }
  .scroll { max-height: none; overflow: visible; }
  section[id] { break-before: page; }
  svg, tr { break-inside: avoid; }
}
)css";

inline constexpr std::string_view html_script = R"js(
"use strict";
const all = (root, selector) => [...root.querySelectorAll(selector)];

function makeSearchable(frame) {
  const body = frame.querySelector("tbody"), rows = [...body.rows], input = frame.previousElementSibling;
  const texts = rows.map(row => [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase());
  input.oninput = () => {
    const words = input.value.toLowerCase().split(/\s+/);
    rows.forEach((row, i) => row.hidden = !words.every(word => texts[i].includes(word)));
  };
  const byText = new Intl.Collator(undefined, {numeric: true}).compare;
  all(frame, "th").forEach((head, column, heads) => head.onclick = () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1, numeric = head.classList.contains("n");
    heads.forEach(other => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const text = row => row.cells[column].textContent;
    const missing = row => numeric ? isNaN(parseFloat(text(row))) : !text(row);
    const order = (a, b) => numeric ? parseFloat(text(a)) - parseFloat(text(b)) : byText(text(a), text(b));
    body.append(...[...rows].sort((a, b) => missing(a) - missing(b) || sign * order(a, b) || 0));
  });
}

// A path's points as [x, y, whether a new stroke starts], in hundredths of a pixel.
function pointsOf(path) {
  let x = 0, y = 0;
  return [...path.getAttribute("d").matchAll(/(m?)(-?\d+) ?(-?\d+)/g)].map(step => [x += +step[2], y += +step[3], step[1]]);
}

function makeZoomable(svg) {
  const [left, top, width, height, xLow, xHigh, yLow, yHigh] = svg.dataset.plot.split(" ").map(Number);
  const add = (parent, name, attributes, text) => {
    const element = parent.appendChild(document.createElementNS(svg.namespaceURI, name));
    for (const key in attributes) element.setAttribute(key, attributes[key]);
    element.textContent = text || "";
    return element;
  };
  const paths = all(svg, ".data path"), ticks = svg.querySelector(".x-ticks");
  const overlay = add(svg, "g", {class: "readout", "text-anchor": "end"});
  let curves, low = xLow, high = xHigh, dragStart = null;
  const load = () => curves ??= paths.map(path => pointsOf(path).map(([x, y, starts]) => (
      {x: xLow + (x / 100 - left) / width * (xHigh - xLow), pixel: y / 100, starts})));
  const pixelOf = x => left + (x - low) / (high - low) * width;
  const valueAt = pixel => low + (pixel - left) / width * (high - low);
  const pointer = event => {
    const frame = svg.getBoundingClientRect();
    return Math.min(left + width, Math.max(left, (event.clientX - frame.left) / frame.width * svg.viewBox.baseVal.width));
  };
  const decimals = step => Math.min(20, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const show = (from, to) => {
    [low, high] = [from, to];
    load().forEach((curve, i) => paths[i].setAttribute("d", curve.map(
        point => (point.starts ? "M" : "L") + Math.round(100 * pixelOf(point.x)) + " " + Math.round(100 * point.pixel)).join("")));
    const smallest = (high - low) / 10, decade = 10 ** Math.floor(Math.log10(smallest));
    const step = decade * [1, 2, 5, 10].find(factor => factor * decade >= smallest);
    ticks.replaceChildren();
    for (let i = Math.ceil(low / step); i * step <= high; ++i) {
      const x = pixelOf(i * step);
      add(ticks, "path", {d: `M${x} ${top}v${height + 4}`, stroke: "#dde2e8"});
      add(ticks, "text", {x, y: top + height + 17, "text-anchor": "middle"}, (i * step).toFixed(decimals(step)));
    }
  };
  svg.onpointerdown = event => dragStart = pointer(event);
  svg.onpointerup = event => {
    const ends = [dragStart, pointer(event)].sort((a, b) => a - b), [from, to] = ends.map(valueAt);
    if (dragStart !== null && ends[1] - ends[0] > 4) show(from, Math.max(to, from + (xHigh - xLow) / 1000));
    dragStart = null;
    svg.onpointermove(event);
  };
  svg.onpointermove = event => {
    const at = pointer(event), x = valueAt(at), from = dragStart ?? at;
    overlay.replaceChildren();
    add(overlay, "rect", {x: Math.min(at, from), y: top, width: Math.max(1, Math.abs(at - from)), height, opacity: 0.2});
    const label = add(overlay, "text", {x: left + width, y: 17});
    load().forEach((curve, i) => {
      if (!curve.length) return;
      const point = curve.reduce((best, next) => Math.abs(next.x - x) < Math.abs(best.x - x) ? next : best);
      if (Math.abs(pixelOf(point.x) - at) > Math.max(8, 2 * width * (xHigh - xLow) / (high - low) / curve.length)) return;
      const fill = paths[i].getAttribute("stroke"), y = yLow + (top + height - point.pixel) / height * (yHigh - yLow);
      add(overlay, "circle", {cx: pixelOf(point.x), cy: point.pixel, r: 3, fill});
      add(label, "tspan", {dx: 14, fill}, `${y.toFixed(decimals((yHigh - yLow) / 1000))} at ${point.x.toFixed(decimals((xHigh - xLow) / 1e4))}`);
    });
  };
  svg.onpointerleave = () => { dragStart = null; overlay.replaceChildren(); };
  svg.ondblclick = () => show(xLow, xHigh);
  add(svg, "title", {}, "Drag to zoom, double-click to reset");
}

function activate(root) {
  all(root, ".searchable").forEach(makeSearchable);
  all(root, "svg[data-plot]").forEach(makeZoomable);
}

function unpack(section) {
  const packed = section.querySelector("noscript");
  if (!packed) return;
  packed.outerHTML = packed.textContent;
  section.classList.remove("waiting");
  activate(section);
}

activate(document);
const waiting = all(document, "noscript").map(packed => packed.parentElement);
const observer = new IntersectionObserver(
    entries => entries.forEach(entry => entry.isIntersecting && unpack(entry.target)), {rootMargin: "0px 0px 1500px"});
waiting.forEach(section => { section.classList.add("waiting"); observer.observe(section); });
onbeforeprint = () => waiting.forEach(unpack);
)js";

}  // namespace asperity::report
