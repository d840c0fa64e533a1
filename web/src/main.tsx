import { render } from "preact";
import { Message } from "./parts/widgets";
import { about, followFolder, future, listingError, notices, past, redo, undo, view, viewNames } from "./state";
import { Calibrate } from "./views/Calibrate";
import { Compare } from "./views/Compare";
import { addFiles, Folder } from "./views/Folder";
import { Repeat } from "./views/Repeat";
import { Scan } from "./views/Scan";

const views = { Folder, Scan, Repeat, Compare, Calibrate };

function Workbench() {
  const View = views[view.value];
  const { folder } = about.value;
  document.title = [folder.replace(/.*\//, ""), "Asperity"].filter(Boolean).join(" – ");
  return (
    <>
      <header>
        <h1>Asperity</h1>
        <nav>
          {viewNames.map((name) => (
            <a key={name} href={`#${name.toLowerCase()}`} aria-current={name === view.value ? "page" : undefined}>
              {name}
            </a>
          ))}
        </nav>
        <span class="grow path" title={folder}>
          {folder}
        </span>
        <button disabled={past.value.length === 0} title="Undo the last change of the recipe (Ctrl+Z)" onClick={undo}>
          Undo
        </button>
        <button disabled={future.value.length === 0} title="Ctrl+Y" onClick={redo}>
          Redo
        </button>
      </header>
      <Message kind="fail" text={listingError.value} />
      {folder && <View />}
      <div class="notices" aria-live="polite">
        {notices.value.map(({ text, bad }) => (
          <Message kind={bad ? "fail" : "plain"} text={text} />
        ))}
      </div>
    </>
  );
}

addEventListener("keydown", (event) => {
  // While text is being typed, the field has an undo of its own.
  const { target } = event;
  const isTyping =
    target instanceof HTMLInputElement && ["text", "search"].includes(target.type) && target.dataset.settled !== "true";
  const letter = event.key.toLowerCase();
  if (isTyping || !(event.ctrlKey || event.metaKey) || !["z", "y"].includes(letter)) return;
  event.preventDefault();
  (letter === "y" || event.shiftKey ? redo : undo)();
});
addEventListener("dragover", (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", (event) => event.relatedTarget ?? document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer?.files.length) return;
  event.preventDefault();
  void addFiles(event.dataTransfer.files);
});

render(<Workbench />, document.body);
void followFolder();
