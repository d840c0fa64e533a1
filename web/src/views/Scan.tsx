import { signal } from "@preact/signals";
import { useJob } from "../api";
import { counted } from "../format";
import { type Reach, ReachSelect, scopeFor, SettingField } from "../parts/SettingField";
import { Downloads, Empty, Message, Select } from "../parts/widgets";
import type { Entry, ScanResult, SettingDefinition } from "../protocol";
import { effective, ownScope, regionKeys } from "../recipe";
import { about, files, listing, openId, recipe } from "../state";
import { askedFor, scanEntries } from "./Folder";
import { Results } from "./Results";
import { Viewer } from "./Viewer";

// A drawing's settings hold for the whole folder, while a scratch or a missing unit belongs to one file.
const settingsReach = signal<Reach>("all");
const regionsReach = signal<Reach>("scan");
const readingReach = signal<Reach>("scan");

const leadingKeys = ["limit", "lambda_c", "lambda_s"];

export const openEntry = () => files.value.find(({ id }) => id === openId.value) ?? scanEntries()[0];

export function ScanPicker({ entry }: { entry: Entry }) {
  const listed = scanEntries();
  const entries = listed.includes(entry) ? listed : [entry, ...listed];
  const step = (by: number, label: string, arrow: string) => {
    const next = entries[entries.indexOf(entry) + by];
    return (
      <button aria-label={label} title={label} disabled={!next} onClick={() => next && (openId.value = next.id)}>
        {arrow}
      </button>
    );
  };
  return (
    <div class="picker">
      <Select
        label="Scan"
        options={entries.map(({ id, name }) => [id, name])}
        value={entry.id}
        onChange={(id) => (openId.value = id)}
      />
      {step(-1, "Previous scan", "‹")}
      {step(1, "Next scan", "›")}
    </div>
  );
}

function SettingsPanel({ entry, chosen }: { entry: Entry; chosen: ScanResult["chosen"] }) {
  const fields = (reach: Reach, wanted: (definition: SettingDefinition) => boolean) =>
    about.value.settings
      .filter(wanted)
      .map((definition) => (
        <SettingField key={definition.key} scope={scopeFor(reach, entry)} {...{ definition, entry, chosen }} />
      ));
  const isRegion = ({ key }: SettingDefinition) => regionKeys.includes(key);
  const isFirst = (one: SettingDefinition) => one.scope === "evaluation" && one.common && !isRegion(one);
  const rest = (scope: string) => (one: SettingDefinition) => one.scope === scope && !isFirst(one) && !isRegion(one);
  const given = (wanted: (definition: SettingDefinition) => boolean) => {
    const count = about.value.settings
      .filter(wanted)
      .flatMap(({ key }) => effective(recipe.value, key, entry).texts).length;
    return count > 0 && <span class="tag">{count} set</span>;
  };
  const reachSelect = (label: string, reach: typeof settingsReach) => (
    <ReachSelect label={label} entry={entry} value={reach.value} onChange={(next) => (reach.value = next)} />
  );
  const namesakes = files.value.filter((other) => other !== entry && other.patterns.includes(ownScope(entry)));
  return (
    <>
      {namesakes.length > 0 && (
        <Message
          kind="undecided"
          text={`What is set for this scan also holds for ${counted(namesakes.length, "file")} of a like name, such as ${namesakes[0]!.name}.`}
        />
      )}
      {reachSelect("Settings for", settingsReach)}
      {leadingKeys.map((leading) => fields(settingsReach.value, ({ key }) => key === leading))}
      {fields(settingsReach.value, (one) => isFirst(one) && !leadingKeys.includes(one.key))}
      <details>
        <summary>Regions {given(isRegion)}</summary>
        {reachSelect("Regions for", regionsReach)}
        {fields(regionsReach.value, isRegion)}
      </details>
      <details>
        <summary>More settings {given(rest("evaluation"))}</summary>
        {fields(settingsReach.value, rest("evaluation"))}
      </details>
      <details>
        <summary>Reading the file {given(rest("reading"))}</summary>
        {reachSelect("Reading for", readingReach)}
        {fields(readingReach.value, rest("reading"))}
      </details>
    </>
  );
}

/** Asks for what the file does not state. */
export function Question({ entry, message }: { entry: Entry; message: string }) {
  return (
    <section class="card question" aria-label="Question">
      <Message kind="undecided" text={message} />
      <div class="row">
        {askedFor(message).map((definition) => (
          <SettingField key={definition.key} scope={scopeFor(readingReach.value, entry)} {...{ definition, entry }} />
        ))}
      </div>
      <ReachSelect
        label="The answer holds for"
        entry={entry}
        value={readingReach.value}
        onChange={(next) => (readingReach.value = next)}
      />
    </section>
  );
}

export function Scan() {
  const entry = openEntry();
  const args = entry && { id: entry.id, stamp: entry.stamp, recipe: recipe.value };
  const answer = useJob<ScanResult>("view", args && { job: "scan", args });
  if (!entry) return <main>{listing.value && <Empty title="No scan is open">Add one to the folder.</Empty>}</main>;

  // While another file loads, nothing of the last one may stand under its name.
  const isThisFile = (answer.job?.args as typeof args)?.id === entry.id;
  const result = isThisFile ? answer.value : undefined;
  const problem = isThisFile ? (answer.error ?? result?.error ?? "") : "";
  const isRead = result !== undefined && "Raw" in result.stages;
  const lacking = isRead && result.hasSpacing ? [] : [problem, ...(result?.warnings ?? [])];
  const question = lacking.find((message) => askedFor(message).length > 0);
  return (
    <main class="columns three">
      <aside aria-label="Settings">
        <ScanPicker entry={entry} />
        <SettingsPanel entry={entry} chosen={result?.chosen} />
      </aside>
      <div class="middle">
        {question && <Question entry={entry} message={question} />}
        {isRead ? (
          <Viewer
            key={entry.id}
            entry={entry}
            job={answer.job!}
            result={result}
            scope={scopeFor(regionsReach.value, entry)}
          />
        ) : (
          !question && (
            <Empty title={problem ? "This file cannot be shown" : "Reading the scan"}>
              {problem ? <Message kind="fail" text={problem} /> : <progress />}
            </Empty>
          )
        )}
      </div>
      <aside aria-label="Results" aria-busy={answer.busy} hidden={!isRead && problem !== ""}>
        {isRead && <Results result={result} />}
        {isRead && !result.error && (
          <div class="bar footer">
            <span class="grow muted">Report</span>
            <Downloads
              lane="long"
              job={{ job: "scan_report", args: args! }}
              name={entry.name.replace(/.*\//, "")}
              formats={["pdf", "xlsx"]}
            />
          </div>
        )}
      </aside>
    </main>
  );
}
