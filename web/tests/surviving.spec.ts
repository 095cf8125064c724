import { expect } from "@playwright/test";
import { plain, test } from "./support/site";

/** Counts key presses in its state, and prints the count after each. */
function counter(label: string, extra = ""): string {
  return `${plain("#000")}state { let presses = 0 }
fn on_update(s: State, input: Input) -> State {
    ${extra}
    if input.key_pressed != "" {
        s.presses += 1
        console << "${label}" << s.presses
    }
    return s
}
console << "${label} is loaded"`;
}

test("an endless loop is stopped, the page stays alive, and the state outlives both it and the edits", async ({
  site,
}) => {
  await site.open(counter("first"));
  await site.picture.press("a");
  await expect(site.log).toContainText("first 1");
  await site.type(counter("second", "while true { }"));
  await expect(site.problems).toContainText(/3 s/);
  await site.type(counter("third"));
  await expect(site.log).toContainText("third is loaded");
  await site.picture.press("a");
  await expect(site.log).toContainText("third 2");
});

test("a shader that the browser refuses is reported, even in a still picture", async ({ site, page }) => {
  await site.open(plain("#f00"));
  const spoil = () => {
    const create = Reflect.get(GPUDevice.prototype, "createShaderModule");
    GPUDevice.prototype.createShaderModule = function () {
      return create.call(this, { code: "not WGSL" });
    };
  };
  await Promise.all(page.workers().map((worker) => worker.evaluate(spoil)));
  await site.type(plain("(p: vec2) -> color { return color(p.x, 0, 0) }"));
  await expect(site.problems).toContainText("the graphics device refused");
  await site.type(plain("#0f0"));
  await site.expectMiddle([0, 255, 0]);
});

test("a crashed worker is replaced", async ({ site, page }) => {
  await site.open(counter("first"));
  const crash = () => void setTimeout(() => reportError(new Error("a planted fault")));
  await Promise.all(page.workers().map((worker) => worker.evaluate(crash)));
  await expect(site.problems).toContainText("the engine crashed");
  await site.type(plain("#0f0"));
  await site.expectMiddle([0, 255, 0]);
});
