import { writeFileSync } from "node:fs";
import { expect } from "@playwright/test";
import { PNG } from "pngjs";
import { rustle, scriptFile } from "./support/cli";
import { plain, test } from "./support/site";

function eachFrame(body: string): string {
  return `fn on_update(s: State, input: Input) -> State {\n${body}\nreturn s\n}\n`;
}

test("a resizable canvas fills its pane, and follows it even when still", async ({ site, page }) => {
  await site.open(plain("red", "import canvas { resizable }\nresizable(true)"));
  const room = () => page.locator("#well").evaluate((well) => `${well.clientWidth} × ${well.clientHeight}`);
  const before = await room();
  await expect(page.locator("#size")).toHaveText(before);
  await page.setViewportSize({ width: 1100, height: 640 });
  await expect.poll(room).not.toBe(before);
  await expect(page.locator("#size")).toHaveText(await room());
});

test("the other buttons and the wheel reach the sketch, which can hide the pointer", async ({ site, page }) => {
  const body = `background(color(input.mouse_down ? 1 : 0, input.held("mouse_right") ? 1 : 0, input.held("mouse_middle") ? 1 : 0))
if input.wheel > 0 { console << "down" }`;
  await site.open(plain("black", "import canvas { cursor }\ncursor(false)") + eachFrame(body));
  await expect(site.picture).toHaveCSS("cursor", "none");
  await site.picture.hover();
  await page.mouse.down({ button: "right" });
  await site.expectMiddle([0, 255, 0]);
  await page.mouse.down({ button: "left" });
  await page.mouse.down({ button: "middle" });
  await page.mouse.up({ button: "right" });
  await site.expectMiddle([255, 0, 255]);
  await page.mouse.up({ button: "left" });
  await page.mouse.up({ button: "middle" });
  await site.expectMiddle([0, 0, 0]);
  await page.mouse.wheel(0, 100);
  await expect(site.log).toContainText("down");
});

test("a sketch in pixels is told of resolution, and a change to on_init of the restart", async ({ site, page }) => {
  const sketch = (x: number) => `import shapes { circle }
state { let x = 0 }
fn on_init(s: State) -> State { s.x = ${x}  return s }
${eachFrame("out << circle(s.x, 300, 50)")}`;
  await site.open(sketch(400));
  await expect(site.problems).toContainText("resolution");
  await site.type(sketch(500));
  await expect(page.getByText("to see this change")).toBeVisible();
});

test("the command line starts from a saved PNG", async ({ site, page }) => {
  const source = plain("color(level, 0, 0, 1)", "param level = 0 in 0..1");
  await site.open(source);
  await page.getByRole("slider", { name: "level" }).press("End");
  await site.expectMiddle([255, 0, 0]);
  const saved = test.info().outputPath("saved.png");
  const file = await site.download("Save a PNG");
  writeFileSync(saved, file);
  expect([...PNG.sync.read(file).data.subarray(0, 4)]).toEqual([255, 0, 0, 255]);
  rustle("render", scriptFile(source), "--backend", "cpu", "--like", saved, "--expect", saved);
});
