import { useState } from "preact/hooks";
import { call, Failure, Task, useJob } from "../api";
import { counted, figure, mainValues, shellWord, withoutName, worded } from "../format";
import { SettingField } from "../parts/SettingField";
import { Badge, Downloads, Empty, Message, Notes, Select, Start } from "../parts/widgets";
import type { FolderRun, Recipe } from "../protocol";
import {
  about,
  changeRecipe,
  complain,
  files,
  inReportUnit,
  notify,
  openScan,
  recipe,
  refreshFolder,
  remembered,
} from "../state";

const run = new Task<FolderRun>("long");
const name = remembered("name", "recipe.toml");
/** The file that was last saved or opened, with its content. */
const saved = remembered("saved", { name: "", recipe: "" });

/** Chooses one of the folder's files that have a certain ending. */
export function OpenFile({
  label,
  ending,
  onOpen,
}: {
  label: string;
  ending: RegExp;
  onOpen: (id: string, name: string) => Promise<unknown>;
}) {
  const offered = files.value.filter((entry) => ending.test(entry.name));
  const [round, setRound] = useState(0);
  const open = (chosen: string) => {
    setRound(round + 1);
    void onOpen(chosen, offered.find(({ id }) => id === chosen)!.name).catch(complain);
  };
  return offered.length > 0 ? (
    <Select
      key={round}
      label={label}
      options={[["", `${label}…`], ...offered.map((entry): [string, string] => [entry.id, entry.name])]}
      value=""
      onChange={open}
    />
  ) : null;
}

async function openRecipe(id: string, file: string) {
  const opened = await call<Recipe>("files", { job: "open_recipe", args: { id } });
  await changeRecipe(() => opened);
  saved.value = { name: file, recipe: JSON.stringify(opened) };
  name.value = file;
}

const fileName = () => name.value.trim().replace(/(\.toml)?$/i, ".toml");

async function saveRecipe(replace = saved.value.name === fileName()) {
  const [file, content] = [fileName(), recipe.value];
  try {
    await call("files", { job: "save_recipe", args: { name: file, recipe: content, replace } });
  } catch (error) {
    if (!(error instanceof Failure && error.status === 409)) return complain(error);
    if (confirm(`Replace the recipe ${file}?`)) await saveRecipe(true);
    return;
  }
  saved.value = { name: file, recipe: JSON.stringify(content) };
  notify(`Saved ${file} in the folder.`);
  await refreshFolder().catch(complain);
}

/** With flags while there is no file, unless the recipe has overrides, which flags cannot express. */
function command(isSaved: boolean): string {
  const { settings, overrides } = recipe.value;
  const isSwitch = (key: string) => about.value.settings.some((one) => one.key === key && !one.placeholder);
  const flags = Object.entries(settings).flatMap(([key, texts]) => {
    const flag = `--${key.replaceAll("_", "-")}`;
    if (isSwitch(key)) return /^(true|yes)$/i.test(texts[0] ?? "") ? [flag] : [];
    return texts.flatMap((text) => (text.startsWith("-") ? [`${flag}=${text}`] : [flag, text]));
  });
  const given = isSaved || overrides.length > 0 ? ["--recipe", fileName().replace(/^-/, "./-")] : flags;
  const words = ["asperity", "analyze", ".", ...given, "--pdf", "--xlsx", "--out", "results"];
  return `cd ${shellWord(about.value.folder)}\n${words.map(shellWord).join(" ")}`;
}

function RunResults({ value: { passed, results, warnings } }: { value: FolderRun }) {
  const scans = results.filter(({ skipped }) => !skipped).map(inReportUnit);
  const mains = scans.map((result) => mainValues(result, Math.max(2, result.checks.length)));
  const columns = new Map(mains.flat().map(({ symbol, unit }) => [symbol, unit]));
  const tally = [
    ...(["pass", "fail", "undecided"] as const).map(
      (verdict) => [scans.filter((one) => one.verdict === verdict).length, verdict] as const,
    ),
    [scans.filter(({ error }) => error).length, "not evaluated"] as const,
  ].flatMap(([count, what]) => (count > 0 ? [`${count} ${what}`] : []));
  const entries = new Map(files.value.map((entry) => [entry.name, entry]));
  return (
    <>
      <section
        class={`verdict ${passed === null ? "plain" : passed ? "pass" : "fail"}`}
        role="status"
        aria-label="Verdict"
      >
        <h2>{passed === null ? "No limits are set" : passed ? "The folder passes" : "The folder does not pass"}</h2>
        {[counted(scans.length, "scan"), tally.join(", ")].filter(Boolean).join(": ")}
        {passed && scans.some(({ verdict }) => verdict === "fail") && ". The acceptance rule allows that."}
      </section>
      <Notes texts={warnings} />
      <div class="card scroll">
        <table aria-label="Results">
          <thead>
            <tr>
              <th>File</th>
              <th>{passed !== null && "Verdict"}</th>
              {[...columns].map(([symbol, unit]) => (
                <th key={symbol} class="n">
                  {unit ? `${symbol} [${unit}]` : symbol}
                </th>
              ))}
              <th class="n">Notes</th>
            </tr>
          </thead>
          <tbody>
            {scans.map(({ file, verdict, error, checks, values, warnings: notes }) => (
              <tr key={file}>
                <td>
                  <button class="quiet link" onClick={() => entries.has(file) && openScan(entries.get(file)!)}>
                    {file}
                  </button>
                </td>
                {error ? (
                  <td colSpan={columns.size + 2}>
                    <small>{withoutName(error, file)}</small>
                  </td>
                ) : (
                  <>
                    <td>
                      <Badge verdict={verdict} />
                    </td>
                    {[...columns.keys()].map((symbol) => {
                      const found = [...checks, ...values].find((one) => one.symbol === symbol);
                      return (
                        <td key={symbol} class="n">
                          {found && figure(found.value)}
                        </td>
                      );
                    })}
                    <td class="n muted" title={notes.map(worded).join("\n")}>
                      {notes.length || ""}
                    </td>
                  </>
                )}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}

export function Repeat() {
  const toml = useJob<string>("files", { job: "toml", args: { recipe: recipe.value } });
  const isSaved = saved.value.name === fileName() && saved.value.recipe === JSON.stringify(recipe.value);
  // The stamps tell a result that is out of date. Saving the recipe does not make it so.
  const stamps = files.value.filter((entry) => !/\.toml$/i.test(entry.name)).map(({ id, stamp }) => id + stamp);
  const job = { job: "analyze", args: { recipe: recipe.value, stamps } };
  const { value, error, busy, job: answered } = run.answer.value;
  const line = command(isSaved);
  const copy = () => void navigator.clipboard.writeText(line).then(() => notify("Copied the command."), complain);
  // The workbench writes no surfaces, so that nothing but scans and recipes lies in the folder.
  const protocol = about.value.settings.filter(({ scope, key }) => scope === "batch" && key !== "surfaces");
  return (
    <main class="columns wide">
      <aside aria-label="Recipe">
        <div class="bar">
          <h2 class="grow">Recipe</h2>
          <OpenFile label="Open a recipe" ending={/\.toml$/i} onOpen={openRecipe} />
        </div>
        <small>All that you set on a scan is written here, and can be repeated on any number of scans.</small>
        <pre aria-label="Recipe text" tabindex={0}>
          {toml.value ?? toml.error}
        </pre>
        <form
          class="bar"
          onSubmit={(event) => {
            event.preventDefault();
            void saveRecipe();
          }}
        >
          <input
            class="grow"
            aria-label="Name of the recipe"
            value={name}
            onInput={(e) => (name.value = e.currentTarget.value)}
          />
          <button class={isSaved ? "" : "primary"}>{isSaved ? "Saved" : "Save recipe"}</button>
        </form>
        <div class="bar">
          <h2 class="grow">The same as a command</h2>
          <button onClick={copy}>Copy</button>
        </div>
        <pre aria-label="Command" tabindex={0}>
          {line.split(/( --\S+)/).map((piece, i) =>
            i % 2 ? (
              <>
                {" "}
                <span class="word">{piece.trim()}</span>
              </>
            ) : (
              piece
            ),
          )}
        </pre>
        {!isSaved && recipe.value.overrides.length > 0 && <small>Save the recipe before you run this.</small>}
        <details>
          <summary>Protocol and groups</summary>
          {protocol.map((definition) => (
            <SettingField key={definition.key} definition={definition} scope="" />
          ))}
        </details>
      </aside>
      <div class="middle">
        <div class="bar">
          <Start task={run} job={files.value.length > 0 ? job : undefined} label="Run on the folder" />
          <span class="grow" />
          {value && run.answers(job) && (
            <Downloads lane="long" job={job} name="report" formats={["pdf", "xlsx", "html", "json"]} />
          )}
        </div>
        <Message kind="fail" text={error} />
        {answered && !run.answers(job) && (
          <Message
            kind="undecided"
            text="The recipe or the folder has changed since this run. Run it again for a report."
          />
        )}
        {value ? (
          <div class="fill" aria-busy={!run.answers(job)}>
            <RunResults value={value} />
          </div>
        ) : (
          !busy &&
          !error && (
            <Empty title="Run the recipe on every scan">
              You get the verdict on the folder, a table, and the report as a PDF or a workbook.
            </Empty>
          )
        )}
      </div>
    </main>
  );
}
