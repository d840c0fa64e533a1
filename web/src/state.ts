// What all views share: the folder, the open scan and the recipe with its history.
import { computed, effect, signal } from "@preact/signals";
import { call, messageOf } from "./api";
import { inUnit } from "./format";
import type { About, Entry, Listing, Recipe, Result } from "./protocol";

/** A signal that outlasts a reload of this tab. */
export function remembered<T>(name: string, initial: T) {
  const key = `${name}${location.search}`;
  const value = signal((JSON.parse(sessionStorage.getItem(key) ?? "null") as T | null) ?? initial);
  effect(() => sessionStorage.setItem(key, JSON.stringify(value.value)));
  return value;
}

export const about = signal<About>({ folder: "", settings: [], processKeys: [] });
export const listing = signal<Listing | undefined>(undefined);
export const files = computed(() => listing.value?.files ?? []);
export const openId = remembered("open", "");

export const viewNames = ["Folder", "Scan", "Repeat", "Compare", "Calibrate"] as const;
const namedView = () => viewNames.find((name) => `#${name.toLowerCase()}` === location.hash) ?? "Folder";
export const view = signal(namedView());
addEventListener("hashchange", () => (view.value = namedView()));

export function openScan(entry: Entry) {
  openId.value = entry.id;
  location.hash = "scan";
}

export const notices = signal<{ text: string; bad: boolean }[]>([]);
export function notify(text: string, bad = false) {
  const notice = { text, bad };
  notices.value = [...notices.value.slice(-3), notice];
  setTimeout(() => (notices.value = notices.value.filter((other) => other !== notice)), bad ? 12_000 : 4000);
}
export const complain = (error: unknown) => notify(messageOf(error), true);

export const recipe = remembered<Recipe>("recipe", { settings: {}, overrides: [] });
export const past = signal<Recipe[]>([]);
export const future = signal<Recipe[]>([]);

/** The general setting only, so that a column has one unit. */
export const reportUnit = computed(() => recipe.value.settings.report_unit?.[0]);
export const inReportUnit = <T extends Result>(result: T): T => ({
  ...result,
  values: inUnit(result.values, reportUnit.value),
  checks: inUnit(result.checks, reportUnit.value),
});

const listFolder = (draft: Recipe) => call<Listing>("files", { job: "folder", args: { recipe: draft } });

/** The recipe and the listing change in turns and together, so that the stamps always belong to the recipe. */
let turn: Promise<unknown> = Promise.resolve();
function inTurn(step: () => Promise<void>): Promise<void> {
  const done = turn.then(step);
  turn = done.catch(() => undefined);
  return done;
}

async function adopt(next: Recipe) {
  const listed = await listFolder(next);
  if (JSON.stringify(listed) !== JSON.stringify(listing.value)) listing.value = listed;
  recipe.value = next;
}

/** Rejects, and changes nothing, if the library finds the new recipe wrong. */
export const changeRecipe = (edit: (before: Recipe) => Recipe) =>
  inTurn(async () => {
    const before = recipe.value;
    const next = edit(before);
    if (JSON.stringify(next) === JSON.stringify(before)) return;
    await adopt(next);
    past.value = [...past.value, before];
    future.value = [];
  });

const travel = (from: typeof past, to: typeof past) => () =>
  void inTurn(async () => {
    const [before, next] = [recipe.value, from.value.at(-1)];
    if (!next) return;
    await adopt(next);
    from.value = from.value.slice(0, -1);
    to.value = [...to.value, before];
  }).catch(complain);
export const undo = travel(past, future);
export const redo = travel(future, past);

export const refreshFolder = () => inTurn(() => adopt(recipe.value));

/** Why the folder cannot be listed. */
export const listingError = signal("");

export async function followFolder() {
  const pauseMs = 1500;
  for (;;) {
    try {
      if (!about.value.folder) about.value = await call<About>("files", { job: "about", args: {} });
      if (!document.hidden || !listing.value) await refreshFolder();
      listingError.value = "";
    } catch (error) {
      const gone = "The workbench has ended. Run asperity serve again, and open the address that it prints.";
      listingError.value = error instanceof TypeError ? gone : messageOf(error);
    }
    await new Promise((resume) => setTimeout(resume, pauseMs));
  }
}
