// Edits of a recipe. A scope is the pattern of an override, or "" for all scans.
import type { Entry, Override, Recipe, Settings } from "./protocol";

export const regionKeys = ["exclude", "keep", "level_on"];

/** Letters that mean something in a pattern, and bytes that are no text, become wildcards. */
const literal = (name: string) => name.replace(/[*{}\\]/g, "?").replace(/\uFFFD+/g, "*");

export const ownScope = (entry: Entry) => literal(entry.name);
export function typeScope(entry: Entry) {
  const ending = /[^/](\.[^./]+)$/.exec(entry.name)?.[1];
  return ending && `*${literal(ending.toLowerCase())}`;
}

export const scopeName = (scope: string, entry?: Entry) =>
  !scope ? "all scans" : entry && scope === ownScope(entry) ? "this scan" : scope;

/** What applies to a file, the weakest first. */
const layersOf = (recipe: Recipe, entry?: Entry): Override[] => [
  { files: "", settings: recipe.settings },
  ...recipe.overrides.filter(({ files }) => entry?.patterns.includes(files)),
];

/** The texts that hold for a file, and the scope that they come from. */
export function effective(recipe: Recipe, key: string, entry?: Entry): { texts: string[]; scope: string } {
  const layer = layersOf(recipe, entry).findLast(({ settings }) => key in settings);
  return { texts: layer?.settings[key] ?? [], scope: layer?.files ?? "" };
}

function withKey(settings: Settings, key: string, texts: string[] | undefined): Settings {
  const rest = Object.entries(settings).filter(([other]) => other !== key);
  return Object.fromEntries(texts ? [...rest, [key, texts]] : rest);
}

/** Sets a key in one scope, or without `texts` removes it there. */
export function put(recipe: Recipe, scope: string, key: string, texts?: string[]): Recipe {
  if (!scope) return { ...recipe, settings: withKey(recipe.settings, key, texts) };
  const overrides = [...recipe.overrides];
  if (!overrides.some(({ files }) => files === scope)) {
    // A later override wins, so one for a type goes before those for single files.
    const firstSingle = overrides.findIndex(({ files }) => !files.includes("*"));
    const place = scope.startsWith("*") && firstSingle >= 0 ? firstSingle : overrides.length;
    overrides.splice(place, 0, { files: scope, settings: {} });
  }
  const last = overrides.findLastIndex(({ files }) => files === scope);
  return {
    ...recipe,
    overrides: overrides
      .map((one, i) => (i === last ? { ...one, settings: withKey(one.settings, key, texts) } : one))
      .filter(({ settings }) => Object.keys(settings).length > 0),
  };
}

/**
 * Makes a key take effect on this file: in `scope`, or in the stronger scope that holds the key already.
 * No texts give way to the weaker scopes, but the empty list of a `repeatable` key overrides them.
 */
export function set(recipe: Recipe, scope: string, key: string, texts: string[], entry?: Entry, repeatable = false) {
  const applied = entry && { ...entry, patterns: [...entry.patterns, scope] };
  const winner = effective(put(recipe, scope, key, texts), key, applied).scope;
  if (texts.length > 0) return put(recipe, winner, key, texts);
  const cleared = put(recipe, winner, key);
  return repeatable && effective(cleared, key, applied).texts.length > 0 ? put(recipe, winner, key, []) : cleared;
}
