import { computed } from "@preact/signals";
import { useState } from "preact/hooks";
import { parse } from "smol-toml";
import { call, saveAs } from "../api";
import { folderOf, labelOf } from "../format";
import { Select } from "../parts/widgets";
import type { Cut, ProcessKey } from "../protocol";
import { about, remembered } from "../state";
import { OpenFile } from "./Repeat";
import { Sketch } from "./Sketch";

/** With the texts of the other kinds of tool, so that nothing is lost by trying one. */
export const typed = remembered<Cut>("cut", {
  "tool.type": "ball",
  "tool.diameter_mm": "10",
  "tool.corner_radius_mm": "0.8",
  "tool.flutes": "2",
  "cut.feed_per_tooth_mm": "0.1",
  "cut.feed_per_rev_mm": "0.15",
  "cut.stepover_mm": "0.3",
  "cut.lead_deg": "15",
});

export const applicableKeys = computed(() => {
  const type = typed.value["tool.type"] ?? "";
  const hasCorner = ["toroidal", "insert"].includes(type);
  return about.value.processKeys.filter(
    ({ name, milling, turning }) =>
      (type === "insert" ? turning : milling) && (hasCorner || name !== "tool.corner_radius_mm"),
  );
});

export const cut = computed<Cut>(() =>
  Object.fromEntries(
    applicableKeys.value.flatMap(({ name }) => (typed.value[name]?.trim() ? [[name, typed.value[name].trim()]] : [])),
  ),
);

async function openCut(id: string, file: string) {
  const opened: Cut = {};
  for (const [table, keys] of Object.entries(parse(await call<string>("files", { job: "text", args: { id } })))) {
    if (table === "version") continue;
    for (const [key, value] of Object.entries(keys)) {
      const name = `${table}.${key}`;
      if (!about.value.processKeys.some((known) => known.name === name)) {
        throw new Error(
          `${file} is no process file that this form can hold: it has the key ${typeof keys === "object" && !Array.isArray(keys) ? name : table}.`,
        );
      }
      opened[name] =
        typeof value !== "string" ? JSON.stringify(value) : key.endsWith("file") ? folderOf(file) + value : value;
    }
  }
  if (!opened["tool.type"]) throw new Error(`${file} is no process file: it names no type of tool.`);
  typed.value = opened;
}

const firstKeys =
  /^tool\.(type|diameter_mm|corner_radius_mm|flutes)$|^cut\.(feed_per_|stepover_mm|depth_mm|lead_deg|tilt_deg)/;

export function CutForm({ toml }: { toml?: string }) {
  const [focus, setFocus] = useState("");
  const fields = (wanted: (key: ProcessKey) => boolean) => (
    <div class="pairs">
      {applicableKeys.value.filter(wanted).map(({ name, help, choices }) => {
        const value = typed.value[name] ?? "";
        const onChange = (text: string) => (typed.value = { ...typed.value, [name]: text });
        return (
          <div key={name} class="field" title={help} onFocusIn={() => setFocus(name)}>
            <label for={name}>{name === "tool.type" ? "Tool" : labelOf(name)}</label>
            {choices.length > 0 ? (
              <Select
                id={name}
                options={name === "tool.type" ? choices : [["", "default"], ...choices]}
                {...{ value, onChange }}
              />
            ) : (
              <input id={name} value={value} autocomplete="off" onInput={(e) => onChange(e.currentTarget.value)} />
            )}
          </div>
        );
      })}
    </div>
  );
  const tables = new Set(applicableKeys.value.map(({ name }) => name.split(".")[0]!));
  return (
    <>
      <div class="bar">
        <h2 class="grow">The cut</h2>
        <OpenFile label="Open a process" ending={/\.toml$/i} onOpen={openCut} />
      </div>
      <Sketch cut={cut.value} focus={focus} />
      {fields(({ name }) => firstKeys.test(name))}
      <small class="meaning">{applicableKeys.value.find(({ name }) => name === focus)?.help}</small>
      {[...tables].map((table) => {
        const wanted = ({ name }: { name: string }) => name.startsWith(`${table}.`) && !firstKeys.test(name);
        const count = Object.keys(cut.value).filter((name) => wanted({ name })).length;
        return (
          <details key={table}>
            <summary>
              {["tool", "cut"].includes(table) ? `More on the ${table}` : labelOf(table)}{" "}
              {count > 0 && <span class="tag">{count} set</span>}
            </summary>
            {fields(wanted)}
          </details>
        );
      })}
      <div class="bar">
        <button class="download" disabled={!toml} onClick={() => toml && saveAs("process.toml", toml)}>
          Process file
        </button>
      </div>
    </>
  );
}
