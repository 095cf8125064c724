/** What must hold of images on both renderers. */

import { writeFileSync } from "node:fs";
import { expect } from "@playwright/test";
import { PNG } from "pngjs";
import { render } from "./cli";
import { expectSamePicture, type Tolerance } from "./pictures";
import { test } from "./site";

/** A sketch of 40 x 40 with y down. */
export function sketch(body: string): string {
  return `import images { load, image, layer }
import shapes { circle, rect, polygon }
import canvas { background, previous }
import coords { resolution, origin, top_left }
resolution(40, 40)
origin(top_left)
${body}`;
}

/** A PNG file of these rows of red, green, blue and alpha. */
export function pngOf(...rows: number[][][]): Buffer {
  const png = new PNG({ width: rows[0]?.length, height: rows.length });
  png.data = Buffer.from(rows.flat(2));
  return PNG.sync.write(png);
}

export const [RED, GREEN, BLUE, CLEAR] = [
  [255, 0, 0, 255],
  [0, 255, 0, 255],
  [0, 0, 255, 255],
  [0, 0, 0, 0],
];

/** Adds 1 to an image in every frame, and reads it on the CPU at the start of the fourth. */
export const READS_OLD_STATE = sketch(`state { let count = image(1, 1, p => black) }
fn on_update(s: State, input: Input) -> State {
    let before = s.count
    if input.frame == 3 { console << before.pixel(0, 0).r }
    s.count = image(1, 1, p => before.pixel(p) + color(1, 0, 0, 0))
    return s
}`);

/** Reads the red of the picture before on the CPU, in the first two frames. */
export const READS_PREVIOUS = sketch(`fn on_update(s: State, input: Input) -> State {
    if input.frame < 2 { console << image(1, 1, p => previous(p)).pixel(0, 0).r }
    background(red)
    return s
}`);

/** Between them, these use every shader that makes, filters, reads or blends an image. */
const SCENES = {
  "a file, enlarged, tiled and made small": `let flag = load("flag.png")
background(p => flag.mirror().sample(p / 16))
out << rect(10, 10, 16, 16, color: flag.nearest()) << rect(30, 10, 16, 16, color: flag)
out << rect(20, 30, 20, 10, color: image(300, 300, p => flag.repeat().pixel(p / 2)))`,
  "numbers outside the range of a colour, and a mipmap": `let data = image(8, 8, p => color(p.x * 1000, -p.y, 0.25, 0))
background(p => color(data.at(p).r / 8000, -data.sample(p / 40, 1.5).g / 8, data.pixel(p).b))`,
  "a layer with a mesh, and a narrow and a wide blur": `let scene = layer(() => {
    out << circle(14, 14, 9, color: #ff8000c0) << polygon([vec2(20, 20), vec2(36, 20), vec2(36, 26), vec2(26, 26), vec2(26, 36), vec2(20, 36)], color: #0ff)
})
let (near, far) = (scene.blur(1.5), scene.blur(14))
background(p => color(near.at(p).rgb * near.at(p).a + far.at(p).rgb * far.at(p).a * 0.5, 1))`,
  "the blends, on the canvas and in a layer": `fn bars(y: float) {
    out << rect(20, y, 40, 10, color: #4080c0c0) << rect(6, y, 8, 16, color: #ff8000, blend: multiply)
    out << rect(20, y, 8, 16, color: #ff8000, blend: screen) << rect(34, y, 8, 16, color: #ffffff80, blend: erase)
}
background(#808080)
out << rect(20, 20, 40, 40, color: layer(() => { bars(30) }))
bars(10)`,
  "images passed to functions, chosen, and read in a loop and a warp": `let flag = load("flag.png")
let ramp = image(40, 40, p => color(p.x / 40, p.y / 40, 0, 1))
fn tap(from: image, p: vec2) -> color { return from.at(p) }
background(p => tap(p.x < 20 ? flag : ramp, p))
gpu for i in 0..4 { out << rect(5 + i * 10, 20, 6, 6, color: ramp.pixel(39 - i * 10, 5)) }
out << rect(20, 32, 20, 4, color: white)@((p: vec2) -> vec2 { return p + vec2(0, 2 * flag.pixel(0, 0).r) })`,
};

export function testImages(backend: "gpu" | "cpu", tolerance: Tolerance): void {
  test("images draw as on the command line", async ({ site }) => {
    const flag = pngOf([RED, GREEN], [BLUE, CLEAR]);
    writeFileSync(test.info().outputPath("flag.png"), flag);
    await site.open();
    await site.drop("flag.png", flag);
    for (const [name, body] of Object.entries(SCENES)) {
      await test.step(name, async () => {
        const expected = render(sketch(body), backend);
        await site.type(sketch(`${body}\nconsole << "${name}"`));
        await expect(site.log).toContainText(name);
        expectSamePicture(PNG.sync.read(await site.download("Save a PNG")), expected, tolerance);
        await expect(site.problems).toBeEmpty();
      });
    }
  });

  test("an image in the state is made once a frame, and outlives an edit and a control", async ({ site, page }) => {
    const counter = (green: number) =>
      sketch(`param blue = 0 in 0..1
state { let count = image(1, 1, p => black) }
fn on_update(s: State, input: Input) -> State {
    let before = s.count
    if input.frame < 5 { s.count = image(1, 1, p => before.pixel(p) + color(10, 0, 0, 0)) }
    let count = s.count
    background(p => color(count.at(p).r / 255, ${green}, blue))
    return s
}`);
    await site.open(counter(0));
    await site.expectMiddle([50, 0, 0]);
    await site.type(counter(1));
    await site.expectMiddle([50, 255, 0]);
    await page.getByRole("slider").press("End");
    await site.expectMiddle([50, 255, 255]);
  });

  test("a pass reads the picture before its own", async ({ site }) => {
    await site.open(
      sketch(`fn on_update(s: State, input: Input) -> State {
    let gain = input.frame > 0 and input.frame < 5 ? 20 / 255 : 0
    background(layer(() => { background(p => color(previous(p).r + gain, 0, 1)) }))
    return s
}`),
    );
    await site.expectMiddle([80, 0, 255]);
  });

  test("the CPU reads a layer in the frame that makes it, and one of start-up in any frame", async ({ site }) => {
    await site.open(
      sketch(`let early = layer(() => { out << circle(20, 20, 9, color: green) })
fn on_update(s: State, input: Input) -> State {
    let late = layer(() => { out << circle(20, 20, 9, color: blue) })
    if input.frame == 3 { console << late.pixel(20, 20).b << late.pixel(2, 2).a << early.pixel(20, 20).g }
    background(p => early.at(p) + late.at(p))
    return s
}`),
    );
    await expect(site.log).toHaveText("1 0 1");
    await site.expectMiddle([0, 255, 255]);
  });

  test("a click probes a pixel that comes from a layer", async ({ site, page }) => {
    await site.open(sketch("background(layer(() => { out << circle(20, 20, 9, color: #ff8000) }))"));
    await site.picture.click();
    await expect(page.locator("#report")).toContainText("is #ff8000");
  });
}
