import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { PNG } from "pngjs";
import { render, ROOT } from "./support/cli";
import { BLUE, GREEN, pngOf, READS_OLD_STATE, READS_PREVIOUS, RED, sketch, testImages } from "./support/images";
import { expectSamePicture } from "./support/pictures";
import { test } from "./support/site";

const TOLERANCE = { levels: 2, outliers: 0 };
const showing = (path: string) => sketch(`background(load(${JSON.stringify(path)}))`);

testImages("gpu", TOLERANCE);

test("layers are drawn on a device that cannot blend 32-bit floats", async ({ site, page }) => {
  await page.context().route(/worker.*\.js$/, async (route) => {
    const hide = `{
      const { values } = GPUSupportedFeatures.prototype;
      GPUSupportedFeatures.prototype.values = function () {
        self.wasAsked = true;
        return [...values.call(this)].filter((name) => name !== "float32-blendable").values();
      };
    }`;
    const response = await route.fetch();
    await route.fulfill({ response, body: hide + (await response.text()) });
  });
  const source = sketch(`let scene = layer(() => {
    out << rect(14, 14, 20, 20, color: #ff8000c0) << circle(24, 24, 9, color: #0ff, blend: screen)
})
out << rect(20, 20, 40, 40, color: scene.blur(3)) << rect(10, 30, 20, 20, color: scene)`);
  await site.open(source);
  expect(await Promise.all(page.workers().map((worker) => worker.evaluate(() => "wasAsked" in self)))).toContain(true);
  expectSamePicture(PNG.sync.read(await site.download("Save a PNG")), render(source, "cpu"), TOLERANCE);
});

test("reading an earlier frame's image on the CPU is an error at its line", async ({ site }) => {
  await site.open(READS_OLD_STATE);
  await expect(site.problems).toContainText(/Line 10.*a browser cannot read an image back/);
  await site.open(READS_PREVIOUS);
  await expect(site.problems).toContainText(/Line 8.*a browser cannot read/);
});

test("a font comes from the examples or from a dropped file", async ({ site }) => {
  const name = "LeagueSpartan-Bold.otf";
  // The middle of the canvas lies in the stem of the letter.
  const letter = (path: string, color: string) =>
    `import shapes { text, load_font }\nout << text(0, 0, "I", 2, font: load_font("${path}"), origin: center, color: ${color})`;
  await site.open(letter(name, "#ff0000"));
  await site.expectMiddle([255, 0, 0]);
  await site.type(letter("mine.otf", "#00ff00"));
  await site.drop("mine.otf", Buffer.from("wOF2"));
  await expect(site.problems).toContainText(/mine\.otf.*WOFF2/);
  await site.drop("mine.otf", readFileSync(join(ROOT, "examples", name)));
  await site.expectMiddle([0, 255, 0]);
});

test("a text file comes from the examples", async ({ site }) => {
  await site.open(`import file { read_lines }\nconsole << read_lines("weather.csv").value.len`);
  await expect(site.log).toHaveText("366");
});

test("a dropped file is loaded, replaced, kept and removed", async ({ site, page }) => {
  await site.open();
  await site.type(showing("photos/été 1.png"));
  await expect(site.problems).toContainText(/Line 7.*été 1\.png.*drop it on the page/);
  await site.drop("été 1.png".normalize("NFD"), pngOf([RED]));
  await site.expectMiddle([255, 0, 0]);
  await expect(site.problems).toBeEmpty();
  await site.drop("été 1.png", pngOf([GREEN]));
  await site.expectMiddle([0, 255, 0]);
  await expect(page.locator("#file-list code")).toHaveText(["été 1.png"]);

  const crash = () => void setTimeout(() => reportError(new Error("a planted fault")));
  const workers = page.workers();
  const ended = workers.map((worker) => worker.waitForEvent("close"));
  await Promise.all([...workers.map((worker) => worker.evaluate(crash)), ...ended]);
  await site.type(sketch('background(load("été 1.png").pixel(0, 0) + blue)'));
  await site.expectMiddle([0, 255, 255]);

  await page.reload();
  await site.expectMiddle([0, 255, 255]);
  await page.getByRole("tab", { name: "Files" }).click();
  await site.button("Remove été 1.png").click();
  await expect(site.problems).toContainText("drop it on the page");
  await page.reload();
  await expect(site.problems).toContainText("drop it on the page");
});

test("the keyboard can choose a file, whose name stays text", async ({ site, page }) => {
  const name = "<img src=x id=planted>.png";
  await site.open();
  await site.type(showing(name));
  await page.getByRole("tab", { name: "Files" }).click();
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), site.button("Add files").press("Enter")]);
  await chooser.setFiles({ name, mimeType: "image/png", buffer: pngOf([BLUE]) });
  await site.expectMiddle([0, 0, 255]);
  await expect(page.locator("#file-list code")).toHaveText(name);
  await expect(page.locator("#planted")).toHaveCount(0);
});

test("a file that is no picture gets the command line's error, and a script goes into the editor", async ({ site }) => {
  await site.open();
  await site.drop("a.rustle", Buffer.from('console << "pasted"'), "");
  await expect(site.log).toHaveText("pasted");
  await site.type(showing("page.jpg"));
  await site.drop("page.jpg", Buffer.from("<!doctype html><html><body>Not found</body></html>"), "image/jpeg");
  await expect(site.problems).toContainText(/cannot load "page.jpg".*web page/);
});

test("the shader pane exports a sketch once its file is there", async ({ site, page }) => {
  await site.open();
  await site.type(showing("a.png"));
  await site.button("WGSL").click();
  await expect(page.locator("#listing")).toContainText("drop it on the page");
  await site.drop("a.png", pngOf([RED]));
  await expect(page.locator("#listing")).not.toContainText("drop it on the page");
  expect(String(await site.download("Download the shader"))).toContain("texture_2d");
});

test("the examples' pictures decode as on the command line, and a dropped file hides one", async ({ site }) => {
  const names = readdirSync(join(ROOT, "examples")).filter((name) => /\.(?:png|jpe?g|webp|gif)$/.test(name));
  expect(names).not.toHaveLength(0);
  await site.open();
  for (const name of names) {
    const source = sketch(`let photo = load("${name}")\nbackground(p => photo.pixel(p * photo.size / 40 + 0.25))`);
    writeFileSync(test.info().outputPath(name), readFileSync(join(ROOT, "examples", name)));
    await site.type(`${source}\nconsole << "${name}"`);
    await expect(site.log).toHaveText(name);
    expectSamePicture(PNG.sync.read(await site.download("Save a PNG")), render(source, "gpu"), TOLERANCE);
    await site.drop(name, pngOf([GREEN]));
    await site.expectMiddle([0, 255, 0]);
  }
});
