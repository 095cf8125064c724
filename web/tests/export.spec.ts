/** Chromium judges the exported shaders. The playground itself takes no part. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, type Page, test } from "@playwright/test";
import { examples, folder, generatePrograms, render, ROOT, rustle, scriptFile } from "./support/cli";
import { decode, expectSamePicture } from "./support/pictures";
import { drawPaint, type Reflection } from "./support/plain-webgpu";

const GENERATED_PROGRAMS = 200;

test.beforeEach(async ({ page }) => {
  // WebGPU needs a secure context, which `about:blank` is not.
  await page.route("/blank", (route) => route.fulfill({ contentType: "text/html", body: "<!doctype html><body>" }));
  await page.goto("/blank");
});

/** What Chromium's compiler has to say against the WGSL files in a folder. */
function complaints(page: Page, path: string): Promise<string[]> {
  const names = readdirSync(path).filter((name) => name.endsWith(".wgsl"));
  const shaders = names.map((name) => ({ name, code: readFileSync(join(path, name), "utf8") }));
  expect(shaders).not.toHaveLength(0);
  return page.evaluate(async (shaders) => {
    const device = await (await navigator.gpu.requestAdapter())?.requestDevice();
    if (!device) return ["there is no WebGPU"];
    const found = [];
    for (const { name, code } of shaders) {
      const { messages } = await device.createShaderModule({ code }).getCompilationInfo();
      const errors = messages.filter(({ type }) => type === "error");
      found.push(
        ...errors.map(
          ({ lineNum, message }) => `${name}:${lineNum}: ${message}\n${code.split("\n")[lineNum - 1] ?? ""}`,
        ),
      );
    }
    return found;
  }, shaders);
}

for (const name of examples()) {
  test(`Chromium accepts the export and the renderer's shaders of ${name}`, async ({ page }) => {
    const [script, shaders] = [join(ROOT, "examples", name), folder("shaders")];
    rustle("render", script, "--backend", "gpu", "--scale", "0.125", "--stats", "--dump-shaders", shaders);
    rustle("export", script, "-o", join(shaders, "export.wgsl"));
    expect(await complaints(page, shaders)).toEqual([]);
  });
}

test("Chromium accepts generated programs", async ({ page }) => {
  expect(await complaints(page, generatePrograms(GENERATED_PROGRAMS))).toEqual([]);
});

test("a plain WebGPU page draws an exported paint as the renderer does", async ({ page }) => {
  const source = `import canvas { background }
import coords { resolution, origin, bottom_left }
resolution(160, 90)
origin(bottom_left)
param tint = #ff8844
param striped = true
param turn = 25
let spin = mat3_rotate(turn)
let suns: list[vec2] = []
for i in 0..3 { suns.push(vec2(30 + i * 50, 20 + i * 25)) }
fn sky(p: vec2) -> color {
    let light = 0
    foreach sun in suns { light += 6 / (6 + (p - sun).length()) }
    let stripe = striped ? 0.5 + 0.5 * sin((spin * vec3(p, 1)).x / 4) : 0
    return color(tint.r * light, tint.g * light, stripe, 1)
}
background(sky)`;
  const json = join(folder("paint"), "sky.json");
  const code = rustle("export", scriptFile(source), "--paint", "sky", "--reflect", json);
  const reflection = JSON.parse(readFileSync(json, "utf8")) as Reflection;
  const drawn = decode(await page.evaluate(drawPaint, { code, reflection }));
  expectSamePicture(drawn, render(source, "gpu"), { levels: 1, outliers: 0 });
});
