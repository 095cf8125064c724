/** What a worker can be asked. The page keeps one for the editor, one for the sketch and one for the gallery. */

import { fetchFilesOf, readFile, setFiles } from "./files";
import * as wasm from "./generated/engine";
import type { Builtin, Control, Export, Frame, Input, Line, Pixel, Problem, Settings, Sketch, Subject } from "./types";

/** The length of a frame that no clock measures. */
const FIXED_DT = 1 / 60;
/** Many sketches start empty, so a thumbnail is of this frame, or of the last that it has time for. */
const THUMBNAIL = { frame: 150, milliseconds: 1500, side: 480 };

const canvas = new OffscreenCanvas(1, 1);
let opened: wasm.Player | undefined;
let drawing: Promise<unknown> = Promise.resolve();

function player(): wasm.Player {
  if (!opened) throw new Error("no player is open");
  return opened;
}

function step(dt: number, inputs: Input[]): Frame {
  return player().step(dt, JSON.stringify(inputs)) as Frame;
}

/** Waits for the picture before this one, so that the GPU is kept busy but is never more than a frame behind. */
async function show(scale: number): Promise<ImageBitmap> {
  await drawing;
  player().show(scale);
  drawing = player().idle();
  return canvas.transferToImageBitmap();
}

async function load({ source, settings }: Sketch, afresh: boolean): Promise<void> {
  await fetchFilesOf(source);
  if (afresh) player().clear();
  player().load(source, JSON.stringify(settings));
}

export const service = {
  async boot(module: WebAssembly.Module): Promise<void> {
    await wasm.default({ module_or_path: module });
    wasm.readFilesWith(readFile);
  },

  setFiles,

  check: (source: string) => wasm.check(source) as Problem[],
  explain: (source: string) => wasm.explain(source),
  reference: () => wasm.reference() as Builtin[],

  async exportShader({ source, settings }: Sketch, { kind, name }: Subject, target: string): Promise<Export> {
    await fetchFilesOf(source);
    const exported = wasm.exportShader(source, JSON.stringify(settings), kind, name, target);
    const { code, reflection, extension } = exported;
    exported.free();
    return { code: code as Export["code"], reflection, extension };
  },

  /** Prepares to draw, unless that is done, and says whether it is with WebGPU. */
  async open(): Promise<boolean> {
    opened ??= await wasm.Player.create(canvas, "gpu" in navigator);
    return opened.usesGpu;
  },

  load,
  step,
  show,
  controls: () => player().controls() as Control[],
  output: () => player().output() as Line[],
  png: async () => (await player().png()) as Uint8Array<ArrayBuffer>,
  probe: ([x, y]: Pixel) => player().probe(x, y, FIXED_DT),

  set(settings: Settings): void {
    player().set(JSON.stringify(settings));
  },

  async thumbnail(source: string): Promise<ImageBitmap> {
    await load({ source, settings: {} }, true);
    const deadline = performance.now() + THUMBNAIL.milliseconds;
    for (;;) {
      const { number, isStill, keepsHistory, size } = step(FIXED_DT, []);
      if (isStill || number === THUMBNAIL.frame || performance.now() > deadline) {
        return show(Math.min(1, THUMBNAIL.side / Math.max(...size)));
      }
      if (keepsHistory) (await show(1)).close();
      // A frame that is not drawn still makes its images, and the deadline must count the GPU's time for those.
      else await player().idle();
    }
  },
};

export type Service = typeof service;
