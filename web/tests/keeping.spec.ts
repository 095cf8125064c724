import { expect } from "@playwright/test";
import { examples } from "./support/cli";
import { plain, test } from "./support/site";

test.use({ permissions: ["clipboard-read", "clipboard-write"] });

test("the draft survives a reload", async ({ site, page }) => {
  await site.open();
  await site.type(plain("#0f0"));
  await page.reload();
  await site.expectMiddle([0, 255, 0]);
});

test("a link carries the text and the controls, and leaves the draft alone", async ({ site, page }) => {
  await site.open(plain("color(level, 0, 1, 1)", "param level = 0 in 0..1 // größe 🎨"));
  await page.getByRole("slider").press("End");
  await site.button("Share").click();
  await expect(page.getByText("Link copied")).toBeVisible();
  const link = await page.evaluate(() => navigator.clipboard.readText());
  expect(link).toMatch(/#v1=[\w-]+$/);

  await site.open(plain("#0f0"));
  await page.goto(link);
  await site.expectMiddle([255, 0, 255]);
  await expect(site.editor).toContainText("größe 🎨");

  await site.type(plain("#ff0"));
  await expect(page).not.toHaveURL(link);
  await page.reload();
  await site.expectMiddle([255, 255, 0]);
  await page.getByRole("link", { name: "Back to draft" }).click();
  await site.expectMiddle([0, 255, 0]);
});

test("a link that cannot be read says why, and opens the draft", async ({ site, page }) => {
  await site.open(plain("#0f0"));
  for (const [fragment, reason] of Object.entries({
    "v1=AAAA": "damaged",
    "v2=AAAA": "another version",
    "example=": "no such",
  })) {
    await page.goto(`/#${fragment}`);
    await expect(page.locator("#toast")).toContainText(reason);
    await site.expectMiddle([0, 255, 0]);
  }
});

test("the gallery draws every example, and one becomes the draft only when asked", async ({ site, page }) => {
  test.slow();
  await site.open(plain("#0f0"));
  await site.button("Examples").click();
  await expect(page.locator("#cards canvas[class]")).toHaveCount(examples().length, { timeout: 400_000 });
  expect(await page.locator("#cards a:has(.failed) h3").allTextContents()).toEqual([]);
  await page.locator("#cards a").first().click();
  await expect(page).toHaveURL(/#example=/);
  await expect(site.button("Make this my draft")).toBeVisible();
  await site.type(plain("#00f"));
  page.once("dialog", (dialog) => void dialog.accept());
  await site.button("Make this my draft").click();
  await page.goto("/");
  await site.expectMiddle([0, 0, 255]);
});

test("a first visit shows a sketch that runs", async ({ site, page }) => {
  await page.goto("/");
  await site.drawn();
  await expect(site.problems).toBeEmpty();
  await expect(page.getByRole("slider").first()).toBeVisible();
});
