import { expect } from "@playwright/test";
import { plain, test } from "./support/site";

test("an error is underlined and listed, the last picture stays, and the fix mends it", async ({ site, page }) => {
  await site.open(plain("#f00"));
  await site.type(plain("tnit", 'let tint = #00f\nlet wide = "🎨🎨"').replace("\nresolution(40, 40)\n", " "));
  await expect(site.problems).toContainText(/Line 4.*tnit.*did you mean tint/);
  const underlined = page.locator(".cm-lintRange-error");
  await expect(underlined).toHaveText("tnit");
  await site.expectMiddle([255, 0, 0]);
  await underlined.hover();
  await page.getByRole("button", { name: "Fix" }).click();
  await site.expectMiddle([0, 0, 255]);
  await expect(site.problems).toBeEmpty();
});

test("a runtime error is shown after what was printed before it", async ({ site }) => {
  await site.open();
  await site.type('let xs = [1]\nconsole << "before"\nconsole << xs[xs.len]');
  await expect(site.problems).toContainText(/Line 3.*index out of bounds/);
  await expect(site.log.locator("pre")).toContainText(["before", "index out of bounds"]);
});

test("completion imports what it inserts, and hover explains it", async ({ site, page }) => {
  await site.open("import shapes { rect }\n");
  await site.editor.press("ControlOrMeta+End");
  await page.keyboard.type("out << circ");
  await page.getByRole("option", { name: /^circle/ }).click();
  await page.keyboard.type("(0, 0, 0.5, color: #0f0)");
  await expect(site.editor).toContainText("import shapes { rect, circle }");
  await site.expectMiddle([0, 255, 0]);
  await site.editor.getByText("circle", { exact: true }).last().hover();
  await expect(page.locator(".reference")).toContainText("circle(center: vec2, radius: float)");
});

test("integers, `inout` and short lambdas are highlighted and completed", async ({ site, page }) => {
  await site.open("fn mask(inout cell: uvec2) { cell &= 0xff_ffu + 7u }\nlet halves = [1].map(whole => whole / 2)\n");
  await expect(site.problems).toBeEmpty();
  await expect(site.editor.locator(".keyword")).toHaveText(["fn", "inout", "let"]);
  await expect(site.editor.locator(".type")).toHaveText(["uvec2"]);
  await expect(site.editor.locator(".number")).toHaveText(["0xff_ffu", "7u", "1", "2"]);
  await expect(site.editor.locator(".sign", { hasText: "=>" })).toHaveCount(1);
  await site.editor.press("ControlOrMeta+End");
  for (const word of ["inout", "ivec3", "mat2_rotate", "fwidth", "cell", "whole"]) {
    await page.keyboard.type(`\n${word.slice(0, -1)}`);
    await expect(page.getByRole("option", { name: word, exact: true })).toBeVisible();
    await page.keyboard.press("Escape");
    await page.keyboard.type(" ");
  }
});

test("images are highlighted and completed, with their import", async ({ site, page }) => {
  await site.open("fn wide(photo: image) -> float { return photo.width }\n");
  await expect(site.editor.locator(".type")).toHaveText(["image", "float"]);
  await site.editor.press("ControlOrMeta+End");
  for (const word of ["photo.blur", "photo.height", "photo.nearest", "multiply", "layer"]) {
    await page.keyboard.press("Escape");
    await page.keyboard.type(` \n${word.slice(0, -1)}`);
    await expect(page.getByRole("option", { name: new RegExp(`^${word.replace("photo.", "")}`) })).toBeVisible();
  }
  await page.getByRole("option", { name: /^layer/ }).click();
  await expect(site.editor).toContainText("import images { layer }");
});

test("a sketch's words stay text, and it reads no file of the site", async ({ site, page }) => {
  const markup = "<img src=x id=planted>";
  await site.open(
    `import file { read }\n/// ${markup}\nparam note = "${markup}"\nconsole << note << read("index.html").error`,
  );
  await expect(site.log).toContainText(`${markup} cannot read "index.html": there is no such file here`);
  await site.type(`assert 1 > 2, "${markup}"`);
  await expect(site.problems).toContainText(markup);
  await expect(page.locator("#planted")).toHaveCount(0);
});

test("the keyboard can leave the editor and work the tabs", async ({ site, page }) => {
  await site.open();
  await site.editor.press("Escape");
  await page.keyboard.press("Tab");
  await expect(site.button("Pause")).toBeFocused();
  await page.getByRole("tab", { name: "Controls" }).press("ArrowRight");
  await expect(page.getByRole("tabpanel", { name: "Console" })).toBeVisible();
});

test("every pane fits a phone", async ({ site, page }) => {
  await page.setViewportSize({ width: 360, height: 700 });
  await site.open(plain("#f00", "param size = 1 in 0..2"));
  for (const name of ["Shader", "Controls", "Console", "Probe", "Files", "Source"]) {
    await page.getByRole("tab", { name }).click();
    await expect(page.locator(`#${name.toLowerCase()}`)).toBeInViewport({ ratio: 0.99 });
    await expect(site.picture).toBeInViewport({ ratio: 0.99 });
  }
  await expect(site.button("Share")).toBeInViewport({ ratio: 0.99 });
});
