import { expect } from "@playwright/test";
import { PNG } from "pngjs";
import { render, rustle, scriptFile } from "./support/cli";
import { expectSamePicture, expectSamplerDrawn, SAMPLER } from "./support/pictures";
import { plain, test } from "./support/site";

test("a typed script draws what the command line draws, on screen and in the saved PNG", async ({ site, page }) => {
  await site.open();
  await expect(page.locator("#renderer")).toHaveText("WebGPU");
  await expect(page.locator("#fallback")).toBeHidden();
  // The browser has 4 samples in a pixel of a mesh's edge, and another driver may have 8.
  await expectSamplerDrawn(site, "gpu", { levels: 3, outliers: 0.008 });
});

test("a control changes the picture, and can be reset", async ({ site, page }) => {
  const params = "param level = 0 in 0..1\nparam tint = #000\nparam lit = false";
  await site.open(plain("color(level, tint.g, lit ? 1 : 0, 1)", params));
  await page.getByRole("slider", { name: "level" }).press("End");
  await site.expectMiddle([255, 0, 0]);
  await page.getByLabel("tint", { exact: true }).fill("#008000");
  await page.getByRole("switch", { name: "lit" }).check();
  await site.expectMiddle([255, 128, 255]);
  await site.button("Reset level").click();
  await site.expectMiddle([0, 128, 255]);
});

test("the control of an integer gives only whole numbers of its type", async ({ site, page }) => {
  const params = "param level: int = 0 in -2..3\nparam seed = 0u";
  await site.open(plain("color(float(level + 2) / 5, float(seed >> 24) / 255, float(seed & 1))", params));
  await page.getByRole("slider", { name: "level" }).press("ArrowRight");
  await site.expectMiddle([153, 0, 0]);
  await page.getByLabel("level, as a number").fill("-1.2");
  await site.expectMiddle([51, 0, 0]);
  await page.getByLabel("seed, as a number").fill("5000000000");
  await site.expectMiddle([51, 255, 255]);

  await expect.poll(() => page.evaluate(() => localStorage.getItem("rustle.draft"))).toContain("4294967295");
  await page.reload();
  await site.expectMiddle([51, 255, 255]);
  await expect(page.getByRole("slider", { name: "level" })).toHaveValue("-1");
});

test("integers, a changed struct and a derivative draw as in the reference renderer", async ({ site, page }) => {
  const functions = `struct Hasher {
    let bits: uint
    fn next() -> float {
        this.bits = (this.bits ^ (this.bits >> 15)) * 0x2c1b3c6d + 1
        return float(this.bits >> 24) / 255
    }
}
fn shade(p: vec2) -> color {
    let cell = ivec2(floor(p))
    let hasher = Hasher { bits: uint(cell.x * 7919 + cell.y / 3) }
    return color(hasher.next(), hasher.next(), fwidth(p.x * p.y) / 40)
}`;
  const source = plain("shade", functions);
  await site.open(source);
  await expect(page.locator("#renderer")).toHaveText("WebGPU");
  expectSamePicture(PNG.sync.read(await site.download("Save a PNG")), render(source, "cpu"), {
    levels: 1,
    outliers: 0,
  });
});

test("the pointer and the keys reach the sketch", async ({ site, page }) => {
  await site.open(`import coords { resolution, origin, top_left }
resolution(100, 50)
origin(top_left)
fn on_update(s: State, input: Input) -> State {
    if input.mouse_pressed { console << round(input.mouse_x) << round(input.mouse_y) }
    if input.key_pressed != "" { console << input.key_pressed }
    return s
}`);
  const { width = 0, height = 0 } = (await site.picture.boundingBox()) ?? {};
  await site.picture.click({ position: { x: width * 0.25, y: height * 0.8 } });
  await expect(site.log).toHaveText("25 40");
  for (const key of ["a", "Shift+KeyB", "ArrowLeft"]) await page.keyboard.press(key);
  await expect(site.log.locator("pre")).toHaveText(["25 40", "a", "shift", "B", "arrowleft"]);
});

test("a click probes a pixel as the command line does", async ({ site, page }) => {
  const source = plain(
    "shade",
    "fn shade(p: vec2) -> color {\n  let doubled = p.x * 2\n  return color(doubled / 100, 0, 0, 1)\n}",
  );
  await site.open(source);
  const { width = 0 } = (await site.picture.boundingBox()) ?? {};
  await site.picture.click({ position: { x: (width * 30.5) / 40, y: (width * 10.5) / 40 } });
  await expect(page.locator("#report")).toContainText(/pixel 30,10.*doubled = 21\b/s);
  await page.keyboard.press("ArrowRight");
  await expect(page.locator("#report")).toContainText(/pixel 31,10.*doubled = 23\b/s);
});

test("a sketch that keeps its canvas is probed against the picture before", async ({ site, page }) => {
  await site.open(`import canvas { persist }
import coords { resolution }
import shapes { rect }
resolution(40, 40)
persist(true)
fn on_update(s: State, input: Input) -> State {
    if input.frame == 0 { out << rect(0, 0, 40, 40, color: #f00) }
    return s
}`);
  await site.picture.click({ modifiers: ["Alt"] });
  await expect(page.locator("#report")).toContainText(/kept from the last frame\s+#ff0000/);
  await site.expectMiddle([255, 0, 0]);
});

test("the generated code is shown, and downloads as the command line writes it", async ({ site, page }) => {
  await site.open(SAMPLER);
  await site.button("WGSL").click();
  await page.getByLabel("What to export").selectOption("fn wave");
  await expect(page.locator("#listing")).toContainText("fn wave(p: vec2f) -> vec2f {");
  await page.getByLabel("What to export").selectOption("paint sky");
  for (const target of ["wgsl", "glsl", "hlsl", "msl", "shadertoy"]) {
    await page.getByLabel("Target").selectOption(target);
    const expected = rustle("export", scriptFile(SAMPLER), "--paint", "sky", "--target", target);
    expect(String(await site.download("Download the shader"))).toBe(expected);
  }
  await page.getByLabel("Target").selectOption("spirv");
  expect((await site.download("Download the shader")).readUInt32LE(), "SPIR-V's magic number").toBe(0x07230203);
  expect(JSON.parse(String(await site.download("JSON")))).toMatchObject({ target: "spirv" });
});
