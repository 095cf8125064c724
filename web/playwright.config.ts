import { defineConfig } from "@playwright/test";
import { launchOptions } from "./tests/support/browser";

const port = process.env.PLAYGROUND_PORT ?? "4817";
const baseURL = `http://127.0.0.1:${port}`;

export default defineConfig({
  testDir: "tests",
  globalSetup: "./tests/support/setup.ts",
  reporter: "list",
  // A software rasteriser takes every core that there is.
  workers: 1,
  timeout: 180_000,
  expect: { timeout: 40_000 },
  use: { baseURL, viewport: { width: 1280, height: 800 }, launchOptions: launchOptions({ webgpu: true }) },
  webServer: { command: `vite preview --host 127.0.0.1 --port ${port} --strictPort`, url: baseURL },
});
