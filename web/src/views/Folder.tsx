import { signal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { call, Failure, messageOf, upload } from "../api";
import { counted, folderOf, keysIn, mainValues, quantity, withoutName, worded } from "../format";
import { Badge, Empty, Message, Select } from "../parts/widgets";
import type { Card, Entry, Result } from "../protocol";
import { thumbnailOf } from "../raster";
import { about, complain, files, inReportUnit, listing, notify, openScan, recipe, refreshFolder } from "../state";

const cards = new Map<string, Result & { stamp: string; picture?: string }>();
/** Counts the changes of `cards`, which is too large to copy for each. */
const cardsVersion = signal(0);
const search = signal("");
const filter = signal("Scans");
const order = signal("Name");
const descending = signal(false);
const pageSize = 120;
const shownCount = signal(pageSize);

const cardOf = (entry: Entry) => (cards.get(entry.id)?.stamp === entry.stamp ? cards.get(entry.id) : undefined);

/** The settings for reading that a message asks for. */
export const askedFor = (message: string) =>
  about.value.settings.filter(({ key, scope }) => scope === "reading" && keysIn(message).includes(key));

const filters: Record<string, (card?: Result) => boolean> = {
  Scans: (card) => !card?.skipped,
  Passed: (card) => card?.verdict === "pass",
  Failed: (card) => card?.verdict === "fail",
  Undecided: (card) => card?.verdict === "undecided",
  "Not evaluated": (card) => !!card?.error && !card.skipped,
  "Other files": (card) => !!card?.skipped,
};

function rank(card: Result | undefined): number | undefined {
  if (!card) return undefined;
  if (order.value === "Verdict") return card.error ? 2 : ["fail", "undecided", "", "pass", null].indexOf(card.verdict);
  return [...card.checks, ...card.values].find(({ symbol }) => symbol === order.value)?.value ?? undefined;
}

/** The gallery's files in its order. */
export function galleryEntries(): Entry[] {
  const wanted = search.value.toLowerCase();
  // An outdated card keeps its place until the new one has come.
  const entries = files.value.filter(
    ({ id, name }) => name.toLowerCase().includes(wanted) && filters[filter.value]!(cards.get(id)),
  );
  const sign = descending.value ? -1 : 1;
  if (order.value === "Name") return sign > 0 ? entries : entries.reverse();
  const ranked = entries.map((entry) => ({ entry, key: sign * (rank(cards.get(entry.id)) ?? sign * Infinity) }));
  return ranked.sort((a, b) => a.key - b.key || 0).map(({ entry }) => entry);
}

/** Those that may be scans, even before the gallery has looked at them. */
export const scanEntries = () =>
  galleryEntries().filter(({ id }) => !cards.get(id)?.skipped && !/\.(toml|json|md|pdf|html)$/i.test(id));

/** A reader that hangs must not hold up the other files. */
const patienceMs = 180_000;

/** Evaluates one file after another, those on show first, until `stop`. */
async function fillCards(stop: AbortSignal) {
  while (!stop.aborted) {
    const lacks = (entry: Entry) => !cardOf(entry);
    const entry = galleryEntries().find(lacks) ?? files.value.find(lacks);
    if (!entry) return;
    const failed = (error: string): Card => ({
      error,
      skipped: false,
      verdict: null,
      values: [],
      checks: [],
      warnings: [],
    });
    const limit = AbortSignal.timeout(patienceMs);
    const card = await call<Card>(
      "gallery",
      { job: "card", args: { id: entry.id, recipe: recipe.value } },
      limit,
    ).catch((error) =>
      limit.aborted
        ? failed("It takes too long for the gallery; open it.")
        : error instanceof Failure
          ? failed(messageOf(error))
          : undefined,
    );
    if (!card) return;
    const { thumbnail, ...result } = card;
    cards.set(entry.id, { ...result, stamp: entry.stamp, picture: thumbnail && thumbnailOf(thumbnail) });
    redrawSoon();
  }
}

let redraw: ReturnType<typeof setTimeout> | undefined;
function redrawSoon() {
  redraw ??= setTimeout(() => {
    redraw = undefined;
    cardsVersion.value++;
  }, 200);
}
let filling = Promise.resolve();

export async function addFiles(dropped: Iterable<File>) {
  let added = 0;
  for (const file of [...dropped]) {
    await upload(file.name, file).then(
      () => added++,
      (error) =>
        complain(
          error instanceof Failure
            ? error
            : `${file.name} could not be added. It may be a folder, or its name may be taken.`,
        ),
    );
  }
  if (added > 0) notify(`Added ${counted(added, "file")} to the folder.`);
  await refreshFolder().catch(complain);
}

/** A long name is cut short in the middle, since its end tells the scans of a series apart. */
const keptLetters = 10;

function Tile({ entry, card }: { entry: Entry; card?: Result }) {
  const asks = card && askedFor(card.error).length > 0;
  const place = folderOf(entry.name);
  const name = entry.name.slice(place.length);
  const picture = cards.get(entry.id)?.picture;
  return (
    <li>
      <button
        class="tile"
        aria-busy={!card}
        title={card?.error ? worded(card.error) : entry.name}
        onClick={() => openScan(entry)}
      >
        <span class="thumbnail">
          {picture ? <img src={picture} alt="" /> : card && <span>{withoutName(card.error, entry.name)}</span>}
        </span>
        {place && <span class="place">{place}</span>}
        <span class="name">
          <span>{name.slice(0, -keptLetters)}</span>
          <span>{name.slice(-keptLetters)}</span>
        </span>
        <span class="values">
          {card &&
            mainValues(inReportUnit(card), 2).map((value) => (
              <span key={value.symbol}>
                <span class="muted">{value.symbol}</span> {quantity(value)}
              </span>
            ))}
          {card?.error && (
            <span class={asks ? "link" : "muted"}>
              {asks ? "Say how to read it" : card.skipped ? "Not a scan" : "Not evaluated"}
            </span>
          )}
        </span>
        {card && <Badge verdict={card.verdict} />}
      </button>
    </li>
  );
}

export function Folder() {
  void cardsVersion.value;
  const picker = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const stop = new AbortController();
    const present = new Set(files.value.map(({ id }) => id));
    for (const id of cards.keys()) if (!present.has(id)) cards.delete(id);
    filling = filling.then(() => fillCards(stop.signal));
    return () => stop.abort();
  }, [files.value]);

  const known = files.value.flatMap((entry) => cardOf(entry) ?? []);
  const symbols = new Set(known.flatMap((card) => mainValues(card, 4).map(({ symbol }) => symbol)));
  const count = (name: string) => files.value.filter((entry) => filters[name]!(cardOf(entry))).length;
  const entries = galleryEntries();
  const outside = listing.value?.outside ?? 0;
  const showMore = ({ currentTarget: list }: { currentTarget: HTMLElement }) => {
    if (shownCount.value < entries.length && list.scrollTop + 2 * list.clientHeight > list.scrollHeight)
      shownCount.value += pageSize;
  };
  return (
    <main class="folder">
      <div class="bar">
        <input
          type="search"
          aria-label="Search by name"
          placeholder="Search by name"
          value={search}
          onInput={(e) => (search.value = e.currentTarget.value)}
        />
        <div class="choice" role="group" aria-label="Show">
          {Object.keys(filters)
            .filter((name) => name === "Scans" || name === filter.value || count(name) > 0)
            .map((name) => (
              <button key={name} aria-pressed={name === filter.value} onClick={() => (filter.value = name)}>
                {name} <span class="muted">{count(name)}</span>
              </button>
            ))}
        </div>
        <label class="reach">
          Sort by
          <Select
            options={["Name", "Verdict", ...symbols]}
            value={order.value}
            onChange={(key) => (order.value = key)}
          />
        </label>
        <button
          aria-label="Descending"
          aria-pressed={descending.value}
          onClick={() => (descending.value = !descending.value)}
        >
          {descending.value ? "↓" : "↑"}
        </button>
        <span class="grow muted" role="status">
          {known.length < files.value.length && `Evaluating ${known.length + 1} of ${files.value.length}`}
        </span>
        <button onClick={() => picker.current?.click()}>Add files</button>
        <input
          ref={picker}
          type="file"
          multiple
          hidden
          onChange={({ currentTarget: input }) => void addFiles(input.files ?? []).then(() => (input.value = ""))}
        />
      </div>
      <div class="scroll" onScroll={showMore}>
        {outside > 0 && (
          <Message
            kind="undecided"
            text={`Left out: ${counted(outside, "name")} that a link takes out of this folder.`}
          />
        )}
        {listing.value &&
          entries.length === 0 &&
          (files.value.length > 0 ? (
            <Empty title="No file fits this filter" />
          ) : (
            <Empty title="This folder is empty">
              Drop scans here, or save them into the folder. They appear as they arrive.
            </Empty>
          ))}
        <ul class="gallery" aria-label="Scans">
          {entries.slice(0, shownCount.value).map((entry) => (
            <Tile key={entry.id} entry={entry} card={cardOf(entry)} />
          ))}
        </ul>
        {entries.length > shownCount.value && <button onClick={() => (shownCount.value += pageSize)}>Show more</button>}
      </div>
    </main>
  );
}
