import { fileURLToPath } from "node:url";
import { defineConfig, normalizePath } from "vite";

const root = normalizePath(fileURLToPath(new URL(".", import.meta.url)));
const source = normalizePath(fileURLToPath(new URL("..", import.meta.url)));

/** The app uses the service only through its API. Imports of types are gone by the time modules load. */
const typesOnly = {
  name: "types-only",
  load(id) {
    if (id.startsWith(source) && !id.startsWith(root)) this.error(`The web app may import only types from ${id}.`);
  },
};

export default defineConfig({
  root,
  // Relative addresses let a proxy serve the app under a path.
  base: "./",
  logLevel: "warn",
  plugins: [typesOnly],
  build: {
    outDir: "../../dist/web",
    emptyOutDir: true,
    // The Content-Security-Policy allows no data: URL.
    assetsInlineLimit: 0,
    // The first versions with light-dark(), which the themes need.
    cssTarget: ["chrome123", "firefox120", "safari17.5"],
    license: { fileName: "licenses.md" },
    modulePreload: { polyfill: false },
    reportCompressedSize: false,
  },
});
