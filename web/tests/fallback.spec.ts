import { expect } from "@playwright/test";
import { PNG } from "pngjs";
import { launchOptions } from "./support/browser";
import { render } from "./support/cli";
import { expectSamePicture, SAMPLER } from "./support/pictures";
import { test } from "./support/site";

test.use({ launchOptions: launchOptions({ webgpu: false }) });

test("without WebGPU the reference renderer draws what the command line draws, and says so", async ({ site, page }) => {
  await site.open();
  await expect(page.getByText("No WebGPU here")).toBeVisible();
  await site.type(`${SAMPLER}console << "ready"`);
  await expect(site.log).toHaveText("ready");
  const expected = render(SAMPLER, "cpu");
  const tolerance = { levels: 1, outliers: 0 };
  expectSamePicture(await site.shown(), expected, tolerance);
  expectSamePicture(PNG.sync.read(await site.download("Save a PNG")), expected, tolerance);
});
