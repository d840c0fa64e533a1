import { useId, useLayoutEffect, useState } from "preact/hooks";
import { messageOf } from "../api";
import { cutoffText, labelOf, worded } from "../format";
import type { Entry, ScanResult, SettingDefinition } from "../protocol";
import { effective, ownScope, scopeName, set, typeScope } from "../recipe";
import { changeRecipe, complain, recipe } from "../state";
import { Select } from "./widgets";

const suggestions: Record<string, string[]> = {
  lambda_c: ["0.08mm", "0.25mm", "0.8mm", "2.5mm", "8mm", "none"],
  lambda_s: ["2.5um", "8um", "25um", "none"],
  form: ["none", "mean", "plane", "poly2", "poly3", "circle", "sphere", "cylinder"],
  filter: ["gaussian", "double-gaussian", "robust", "spline", "2rc", "pc75"],
  standard: ["iso21920", "iso4287", "asme", "jis1994"],
  parameters: ["default", "all"],
  xy_unit: ["mm", "um", "nm", "m", "in"],
  z_unit: ["um", "nm", "mm", "m", "uin"],
};

/** In a drawing's terms, for those who have not read the manual. The other settings show their help. */
const meanings: Record<string, string> = {
  limit: "Such as Ra<=0.8um, or on a map Sa<=0.8um",
  lambda_c: "Longer waves are waviness, not roughness",
  lambda_s: "Shorter waves are taken for noise",
  form: "The part's shape, which is taken off first",
  filter: "How waviness is parted from roughness",
  standard: "Whose definitions a profile follows",
};

interface Props {
  definition: SettingDefinition;
  /** Where a change goes. */
  scope: string;
  entry?: Entry;
  chosen?: ScanResult["chosen"];
}

/** One setting of the recipe, as it holds for `entry`. A text that the library refuses stays in the field. */
export function SettingField({ definition, scope, entry, chosen }: Props) {
  const { key, placeholder, help, repeatable } = definition;
  const id = useId();
  const current = effective(recipe.value, key, entry);
  const shown = repeatable ? "" : (current.texts[0] ?? "");
  const [draft, setDraft] = useState<string>();
  const [error, setError] = useState("");
  const settle = () => {
    setDraft(undefined);
    setError("");
  };
  useLayoutEffect(settle, [entry?.id]);

  const change = (edit: (texts: string[]) => string[], typed?: string) =>
    void changeRecipe((before) =>
      set(before, scope, key, edit(effective(before, key, entry).texts), entry, repeatable),
    ).then(
      () => {
        setDraft((now) => (now === typed ? undefined : now)); // the user may have typed on
        setError("");
      },
      (failure) =>
        document.getElementById(id) ? setError(messageOf(failure)) : complain(`Not applied. ${messageOf(failure)}`),
    );
  const commit = (text: string) =>
    change((texts) => [...new Set([...(repeatable ? texts : []), text.trim()])].filter(Boolean), text);

  const choice = chosen?.[key];
  const automatic = typeof choice?.value === "number" ? cutoffText(choice.value) : choice?.value;
  const words = /^[a-z0-9%]+(\|[a-z0-9%]+)+$/.test(placeholder) ? placeholder.split("|") : undefined;
  const hint = repeatable
    ? "Add one"
    : choice || placeholder.endsWith("|auto")
      ? "automatic"
      : /^[A-Z]+$/.test(placeholder)
        ? ""
        : placeholder;
  return (
    <div class={placeholder ? "field" : "field switch"} title={key in meanings ? worded(help) : undefined}>
      <label for={id}>{labelOf(key)}</label>
      {current.scope && <span class="tag">{scopeName(current.scope, entry)}</span>}
      {repeatable &&
        current.texts.map((text) => (
          <div key={text} class="chip">
            <span title={text}>{text}</span>
            <button
              class="quiet"
              aria-label={`Remove ${text}`}
              onClick={() => change((texts) => texts.filter((other) => other !== text))}
            >
              ×
            </button>
          </div>
        ))}
      {!placeholder ? (
        <input
          id={id}
          type="checkbox"
          checked={/^(true|yes)$/i.test(shown)}
          onChange={(e) => commit(e.currentTarget.checked ? "true" : scope || current.scope ? "false" : "")}
        />
      ) : words ? (
        <Select
          id={id}
          options={[["", automatic && !shown ? `automatic: ${automatic}` : "default"], ...words]}
          value={shown}
          onChange={commit}
        />
      ) : (
        <input
          id={id}
          list={`${id}-list`}
          value={draft ?? shown}
          placeholder={automatic ? `automatic: ${automatic}` : hint}
          data-settled={draft === undefined}
          spellcheck={false}
          autocomplete="off"
          aria-invalid={error !== ""}
          aria-describedby={`${id}-help`}
          onInput={(e) => setDraft(e.currentTarget.value)}
          onChange={(e) => commit(e.currentTarget.value)}
          onKeyDown={(e) => e.key === "Escape" && settle()}
        />
      )}
      <datalist id={`${id}-list`}>
        {suggestions[key]?.map((text) => (
          <option key={text} value={text} />
        ))}
      </datalist>
      {error && <small class="fail" role="alert">{`Not applied. ${worded(error)}`}</small>}
      <small id={`${id}-help`}>{meanings[key] ?? worded(help.replace("; repeatable", ""))}</small>
      {choice?.reason && (
        <small class="reason">{worded(choice.reason).replace(/^[a-z]/, (first) => first.toUpperCase())}</small>
      )}
    </div>
  );
}

export type Reach = "all" | "type" | "scan";
export const scopeFor = (reach: Reach, entry: Entry) =>
  reach === "all" ? "" : ((reach === "type" ? typeScope(entry) : undefined) ?? ownScope(entry));

export function ReachSelect(props: { label: string; entry: Entry; value: Reach; onChange: (reach: Reach) => void }) {
  const type = typeScope(props.entry);
  const options: [Reach, string][] = [
    ["all", "all scans"],
    ["type", type ? `all ${type.slice(1)} files` : "this scan"],
    ["scan", "this scan"],
  ];
  return (
    <label class="reach">
      {props.label}
      <Select options={options} value={props.value} onChange={(reach) => props.onChange(reach as Reach)} />
    </label>
  );
}
