// Makes what `tsc` does not: the reader as one minified file, and the viewer's folder.

import { copyFile, readdir, readFile } from "node:fs/promises";
import { build } from "esbuild";

const PAGE = "../cli/src/serve/page";
const VIEWER = "dist/viewer";

const quickLruLicence = await readFile("node_modules/quick-lru/license", "utf8");
const banner = { js: `/*! tunstore, MIT OR Apache-2.0. It includes quick-lru:\n${quickLruLicence}*/` };
const settings = { bundle: true, minify: true, format: "esm", target: "es2022", banner, logLevel: "warning" };
await build({ ...settings, entryPoints: ["src/browser.ts"], outfile: "dist/tunstore.min.js" });
await build({ ...settings, entryPoints: ["viewer/source.ts"], outfile: `${VIEWER}/source.js` });

for (const name of await readdir(PAGE)) {
  if (name !== "source.js" && !name.endsWith(".ts")) await copyFile(`${PAGE}/${name}`, `${VIEWER}/${name}`);
}
