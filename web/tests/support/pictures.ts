import { expect } from "@playwright/test";
import { PNG } from "pngjs";
import { render } from "./cli";
import type { Site } from "./site";

export interface Tolerance {
  /** How far a channel may be from the expected one, out of 255. */
  levels: number;
  /** The share of pixels that may be further. */
  outliers: number;
}

/** Reads a canvas's `data:` address. */
export function decode(address: string): PNG {
  return PNG.sync.read(Buffer.from(address.slice(address.indexOf(",") + 1), "base64"));
}

export function expectSamePicture(actual: PNG, expected: PNG, { levels, outliers }: Tolerance): void {
  expect([actual.width, actual.height]).toEqual([expected.width, expected.height]);
  const differs = (at: number) => Math.abs((actual.data[at] ?? Infinity) - (expected.data[at] ?? 0)) > levels;
  let different = 0;
  for (let at = 0; at < expected.data.length; at += 4) {
    if ([at, at + 1, at + 2, at + 3].some(differs)) different++;
  }
  expect(different / (expected.width * expected.height), "the share of pixels that differ").toBeLessThanOrEqual(
    outliers,
  );
}

/** Every kind of drawing: a paint, analytic shapes, a mesh, a stroke, text, a transform, a warp and a `gpu` loop. */
export const SAMPLER = `import shapes { circle, rect, polygon, line, text }
import canvas { background }
fn sky(p: vec2) -> color { return color(0.3 + 0.2 * p.x, 0.2, 0.5 + 0.3 * sin(p.y * 4), 1) }
fn wave(p: vec2) -> vec2 { return p + vec2(0, 0.05 * sin(p.x * 9)) }
background(sky)
out << rect(-0.5, 0.5, 0.5, 0.3, color: #ff8800)@transform().rotate(20)
out << circle(0.4, 0.5, 0.3, color: #00ff0080)
out << polygon([vec2(-0.8, -0.2), vec2(-0.2, -0.1), vec2(-0.5, 0.2)], color: #fff)
out << line(vec2(0, 0), vec2(0.8, 0.1), color: #0ff, render: stroke(9))
out << rect(0, -0.35, 1.2, 0.1, color: #f0f)@wave
out << text(vec2(-0.8, -0.6), "rustle", 0.15, color: #fff)
gpu for i in 0..12 { out << circle(i * 0.15 - 0.8, -0.85, 0.05, color: hsv(i / 12, 1, 1)) }
`;

/** Types the sampler, and holds the screen and the saved PNG to the command line's picture. */
export async function expectSamplerDrawn(site: Site, backend: "gpu" | "cpu", tolerance: Tolerance): Promise<void> {
  await site.type(`${SAMPLER}console << "ready"`);
  await expect(site.log).toHaveText("ready");
  const expected = render(SAMPLER, backend);
  expectSamePicture(await site.shown(), expected, tolerance);
  expectSamePicture(PNG.sync.read(await site.download("Save a PNG")), expected, tolerance);
}
