import { useState } from "preact/hooks";
import { call, saveAs } from "../api";
import { folderOf, labelOf } from "../format";
import { Empty } from "../parts/widgets";
import type { Runs } from "../protocol";
import { files, remembered } from "../state";
import { applicableKeys, cut } from "./CutForm";
import { scanEntries } from "./Folder";
import { OpenFile } from "./Repeat";

export const runs = remembered<Runs>("runs", { headings: [], rows: [] });

export const keyOf = (name: string) => name.slice(name.indexOf(".") + 1);
export const feedName = () => (cut.value["tool.type"] === "insert" ? "cut.feed_per_rev_mm" : "cut.feed_per_tooth_mm");

/** Only splits the text. The library reads the cells, with their units and decimal commas. */
async function openRuns(id: string, file: string) {
  const text = (await call<string>("files", { job: "text", args: { id } })).replace(/^\uFEFF|^#.*\n/gm, "");
  const separator = ["\t", ";"].find((one) => text.split("\n", 1)[0]!.includes(one)) ?? ",";
  const lines: string[][] = [[]];
  for (const [, quoted, plain, end] of text.matchAll(
    new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}\\r\\n]*))(${separator}|\\r\\n?|\\n|$)`, "g"),
  )) {
    lines.at(-1)!.push((quoted?.replaceAll('""', '"') ?? plain ?? "").trim());
    if (end !== separator) lines.push([]);
  }
  const [headings = [], ...rows] = lines.filter((cells) => cells.some(Boolean));
  if (headings.length < 2 || !Number.isNaN(parseFloat(headings[0]!)) || rows.length > 2000) {
    throw new Error(
      `${file} is no table of runs, which has headings such as scan and feed_per_tooth_mm, and a row for each run.`,
    );
  }
  const misfit = rows.findIndex((cells) => cells.slice(headings.length).some(Boolean));
  if (misfit >= 0) throw new Error(`Row ${misfit + 1} of ${file} has more cells than there are headings.`);
  const placed = (heading: string, cell = "") => (cell && /^scan$|file$/i.test(heading) ? folderOf(file) + cell : cell);
  const isRemark = (heading: string) => /^(note|comment|date$|operator$)/i.test(heading);
  runs.value = {
    headings: headings.filter((heading) => !isRemark(heading)),
    rows: rows.map((cells) => headings.flatMap((heading, i) => (isRemark(heading) ? [] : [placed(heading, cells[i])]))),
  };
}

export function RunsTable() {
  const [column, setColumn] = useState("");
  const { rows } = runs.value;
  const headings = runs.value.headings.length > 0 ? runs.value.headings : ["scan", keyOf(feedName()), "force_n"];
  const store = (nextRows: string[][], nextHeadings = headings) =>
    (runs.value = { headings: nextHeadings, rows: nextRows });
  const addRows = (scans: string[]) =>
    store([...rows, ...scans.map((scan) => headings.map((heading) => (heading === "scan" ? scan : "")))]);
  const unused = scanEntries()
    .map(({ name }) => name)
    .filter((name) => !rows.some((row) => row.includes(name)));
  const addColumn = (event: Event) => {
    event.preventDefault();
    if (column.trim() && !headings.includes(column.trim()))
      store(
        rows.map((row) => [...row, ""]),
        [...headings, column.trim()],
      );
    setColumn("");
  };
  const without = <T,>(items: T[], index: number) => items.filter((_, i) => i !== index);
  const quoted = (cell: string) => (/[",\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const csv = () => [headings, ...rows].map((cells) => `${cells.map(quoted).join()}\n`).join("");
  const fromCut = (heading: string) => Object.entries(cut.value).find(([name]) => keyOf(name) === heading)?.[1];
  const offered = [
    "scan",
    "force_n",
    "force_file",
    "Ra",
    "Rz",
    "crop",
    "condition",
    ...applicableKeys.value.map(({ name }) => keyOf(name)),
  ];
  return (
    <>
      <div class="bar">
        <OpenFile label="Open a table" ending={/\.(csv|tsv)$/i} onOpen={openRuns} />
        <button onClick={() => addRows([""])}>Add a run</button>
        <button
          disabled={unused.length === 0 || !headings.includes("scan")}
          title="Those that the Folder view shows"
          onClick={() => addRows(unused)}
        >
          Add the folder's scans
        </button>
        <form class="bar grow" onSubmit={addColumn}>
          <input
            list="columns"
            aria-label="New column"
            placeholder="New column"
            value={column}
            onInput={(e) => setColumn(e.currentTarget.value)}
          />
          <button disabled={!column.trim()}>Add</button>
        </form>
        <button class="download" disabled={rows.length === 0} onClick={() => saveAs("runs.csv", csv())}>
          Table
        </button>
      </div>
      <datalist id="columns">
        {[...new Set(offered)]
          .filter((one) => !headings.includes(one))
          .map((one) => (
            <option key={one} value={one} />
          ))}
      </datalist>
      <datalist id="scans">
        {files.value.map(({ id, name }) => (
          <option key={id} value={name} />
        ))}
      </datalist>
      {rows.length === 0 ? (
        <Empty title="Which runs were cut?">
          Give a row to each scan, or to each reading such as Ra, with the force and the settings that differ from the
          cut on the left.
        </Empty>
      ) : (
        <div class="card scroll">
          <table class="runs" aria-label="Runs">
            <thead>
              <tr>
                {headings.map((heading, c) => (
                  <th key={heading} title={heading}>
                    {labelOf(heading)}
                    <button
                      class="quiet"
                      aria-label={`Remove the column ${heading}`}
                      onClick={() =>
                        store(
                          rows.map((row) => without(row, c)),
                          without(headings, c),
                        )
                      }
                    >
                      ×
                    </button>
                  </th>
                ))}
                <th />
              </tr>
            </thead>
            <tbody>
              {rows.map((row, r) => (
                <tr key={r}>
                  {headings.map((heading, c) => (
                    <td key={heading}>
                      <input
                        aria-label={`${heading} of run ${r + 1}`}
                        list={/^scan$|file$/.test(heading) ? "scans" : undefined}
                        placeholder={fromCut(heading)}
                        value={row[c]}
                        onInput={(e) => store(rows.with(r, row.with(c, e.currentTarget.value)))}
                      />
                    </td>
                  ))}
                  <td>
                    <button class="quiet" aria-label={`Remove run ${r + 1}`} onClick={() => store(without(rows, r))}>
                      ×
                    </button>
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </>
  );
}
