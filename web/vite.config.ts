import { defineConfig } from "vite";

export default defineConfig({
  // The site works from any folder of any static server.
  base: "./",
  // An inlined font would be a `data:` address, which the page's security policy refuses.
  build: { assetsInlineLimit: 0, chunkSizeWarningLimit: 700 },
  worker: { format: "es" },
  server: { fs: { allow: [".", "../examples"] } },
});
