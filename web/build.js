// Bundles the page into FOLDER/page.cpp. Usage: node build.js FOLDER
import { buildSync } from "esbuild";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const out = resolve(process.argv[2]);
const here = fileURLToPath(new URL(".", import.meta.url));
const read = (...path) => readFileSync(join(here, ...path), "utf8");

const bundle = (entry) =>
  buildSync({ absWorkingDir: here, entryPoints: [entry], bundle: true, minify: true, write: false, target: "es2022" })
    .outputFiles[0].text;

const licences = Object.keys(JSON.parse(read("package.json")).dependencies)
  .map((name) => `/* ${name}\n\n${read("node_modules", name, "LICENSE")}*/\n`)
  .join("");

/** In pieces, since compilers limit the length of a literal. */
function cppFunction(name, text) {
  const escaped = (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`;
  const pieces = Buffer.from(text)
    .toString("latin1")
    .match(/[^]{1,8000}/g);
  const literals = pieces.map((piece) => `"${piece.replace(/[^ -~]|["\\?]/g, escaped)}"`);
  return `std::string ${name}() { return joined({\n${literals.join(",\n")}}); }\n`;
}

writeFileSync(
  join(out, "page.cpp"),
  `#include "server/page.hpp"
namespace asperity::server {
static std::string joined(std::initializer_list<const char*> pieces) {
  std::string text;
  for (const char* piece : pieces) text += piece;
  return text;
}
${cppFunction("page_html", read("src", "index.html"))}
${cppFunction("page_script", bundle("src/main.tsx") + licences)}
${cppFunction("page_style", bundle("src/style.css"))}
}
`,
);
