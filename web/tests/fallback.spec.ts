import { expect } from "@playwright/test";
import { launchOptions } from "./support/browser";
import { READS_OLD_STATE, READS_PREVIOUS, testImages } from "./support/images";
import { expectSamplerDrawn } from "./support/pictures";
import { test } from "./support/site";

test.use({ launchOptions: launchOptions({ webgpu: false }) });

test("without WebGPU the reference renderer draws what the command line draws, and says so", async ({ site, page }) => {
  await site.open();
  await expect(page.getByText("No WebGPU here")).toBeVisible();
  await expectSamplerDrawn(site, "cpu", { levels: 1, outliers: 0 });
});

testImages("cpu", { levels: 1, outliers: 0 });

test("without WebGPU the CPU reads an image of an earlier frame", async ({ site }) => {
  await site.open(READS_OLD_STATE);
  await expect(site.log).toHaveText("3");
  await site.open(READS_PREVIOUS);
  await expect(site.log.locator("pre")).toHaveText(["0", "1"]);
});
