/** The picture: its size on screen, the pointer and keys over it, and the probe's crosshair. */

import type { Frame, Input, Pixel, Size } from "../engine/types";
import { find } from "./dom";

/** Beyond this, more pixels cost more than they show. */
const SHARPEST = 2;
/** The reference renderer draws a moving picture smaller until a frame takes about this long. */
const FALLBACK_MILLISECONDS = 60;
const BLURRIEST = 0.25;
/** Pixels of scrolling that count as one notch of the wheel. */
const WHEEL_PIXELS = 100;
/** The buttons that a sketch sees as keys, by their bit in a pointer event's `buttons`. */
const BUTTON_KEYS = [
  [2, "mouse_right"],
  [4, "mouse_middle"],
] as const;
const LEFT_BUTTON = 1;
const ARROWS: Partial<Record<string, Pixel>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

export interface StageEvents {
  input(input: Input): void;
  probe(pixel: Pixel): void;
  resize(): void;
}

/** A printable key is the text that it types, and any other is its name in lower case. */
function keyName(key: string): string {
  return /^[A-Z]\w+$/.test(key) ? key.toLowerCase() : key;
}

export class Stage {
  isProbing = false;
  private readonly canvas = find("picture", HTMLCanvasElement);
  private readonly context = this.canvas.getContext("bitmaprenderer");
  private readonly well = find("well");
  private readonly frameBox = find("frame");
  private readonly crosshair = find("crosshair");
  private frame: Frame | undefined;
  private probed: Pixel | undefined;
  private usesGpu = true;
  private fallbackScale = 1;
  /** The name that each held key went down with, by its place on the keyboard: Shift may change in between. */
  private readonly held = new Map<string, string>();
  /** The buttons that the sketch has been told are down. */
  private buttons = 0;
  private rate = { since: 0, frames: 0, text: "" };

  constructor(private readonly events: StageEvents) {
    this.listenToPointer();
    this.listenToKeys();
    const observer = new ResizeObserver(() => {
      events.resize();
    });
    for (const box of [this.well, this.frameBox]) observer.observe(box);
  }

  setRenderer(usesGpu: boolean): void {
    this.usesGpu = usesGpu;
    find("renderer").textContent = usesGpu ? "WebGPU" : "CPU";
    find("fallback").hidden = usesGpu;
  }

  clear(): void {
    [this.frame, this.probed, this.fallbackScale] = [undefined, undefined, 1];
    this.context?.transferFromImageBitmap(null);
    delete this.frameBox.dataset.frame;
  }

  setProbing(isProbing: boolean): void {
    this.isProbing = isProbing;
    this.canvas.classList.toggle("probing", isProbing);
    find("toggle-probe").ariaPressed = String(isProbing);
    if (!isProbing) this.crosshair.hidden = true;
  }

  room(): Size | undefined {
    const { clientWidth, clientHeight } = this.well;
    return clientWidth > 0 && clientHeight > 0 ? [clientWidth, clientHeight] : undefined;
  }

  scaleFor([width]: Size, isMoving: boolean): number {
    if (!this.usesGpu) return isMoving ? this.fallbackScale : 1;
    const fit = (this.frameBox.clientWidth * devicePixelRatio) / width;
    // In steps, so that dragging the window's edge does not remake the renderer's textures for every frame.
    return Math.min(Math.max(Math.ceil(fit * 2 - 0.2) / 2, 1), SHARPEST);
  }

  show(picture: ImageBitmap, frame: Frame, milliseconds: number, isPlaying: boolean): void {
    const [width, height] = frame.size;
    this.frame = frame;
    this.frameBox.style.setProperty("--aspect", String(width / height));
    this.frameBox.classList.toggle("resizable", frame.isResizable);
    this.canvas.classList.toggle("no-cursor", !frame.showsCursor && isPlaying);
    if (this.canvas.width !== picture.width) this.canvas.width = picture.width;
    if (this.canvas.height !== picture.height) this.canvas.height = picture.height;
    const scale = picture.width / width;
    this.context?.transferFromImageBitmap(picture);
    this.frameBox.dataset.frame = String(frame.number);
    const ideal = Math.min(Math.max(scale * Math.sqrt(FALLBACK_MILLISECONDS / milliseconds), BLURRIEST), 1);
    if (Math.abs(ideal / this.fallbackScale - 1) > 0.2 || ideal === 1) this.fallbackScale = ideal;
    const pace = isPlaying ? this.countFrame() : `frame ${frame.number}`;
    find("size").textContent = `${width} × ${height}`;
    find("pace").textContent = frame.isStill ? "" : pace;
  }

  private countFrame(): string {
    const [now, { since, frames }] = [performance.now(), this.rate];
    this.rate.frames++;
    // A lone frame after a pause says nothing about the rate.
    const text = frames > 0 ? `${Math.round(((frames + 1) * 1000) / (now - since))} fps` : "";
    if (now - since > 1000) this.rate = { since: now, frames: 0, text };
    return this.rate.text;
  }

  private positionOf({ clientX, clientY }: PointerEvent): Pixel {
    const box = this.canvas.getBoundingClientRect();
    const [width, height] = this.frame?.size ?? [0, 0];
    return [((clientX - box.left) / box.width) * width, ((clientY - box.top) / box.height) * height];
  }

  private probeAt([x, y]: Pixel): void {
    if (!this.frame) return;
    const [width, height] = this.frame.size;
    const inside = (at: number, side: number) => Math.min(Math.max(Math.floor(at), 0), side - 1);
    const pixel: Pixel = (this.probed = [inside(x, width), inside(y, height)]);
    this.crosshair.style.left = `${((pixel[0] + 0.5) / width) * 100}%`;
    this.crosshair.style.top = `${((pixel[1] + 0.5) / height) * 100}%`;
    this.crosshair.hidden = false;
    this.events.probe(pixel);
  }

  /** A browser reports only the first button of a chord as a press, and the others as moves. */
  private setButtons(buttons: number): void {
    const changed = buttons ^ this.buttons;
    this.buttons = buttons;
    if (changed & LEFT_BUTTON) this.events.input({ button: (buttons & LEFT_BUTTON) !== 0 });
    for (const [bit, name] of BUTTON_KEYS) {
      if (changed & bit) this.events.input(buttons & bit ? { keyDown: name } : { keyUp: name });
    }
  }

  private listenToPointer(): void {
    const { canvas, events } = this;
    canvas.onpointerdown = (event) => {
      if (!event.isPrimary) return;
      if (this.isProbing || event.altKey || this.frame?.isStill) {
        if (event.button === 0) this.probeAt(this.positionOf(event));
        return;
      }
      canvas.setPointerCapture(event.pointerId);
      events.input({ mouse: this.positionOf(event) });
      this.setButtons(event.buttons);
    };
    canvas.oncontextmenu = (event) => {
      if (!this.isProbing && this.frame?.isStill === false) event.preventDefault();
    };
    canvas.onpointermove = (event) => {
      if (!event.isPrimary) return;
      // A brush wants every sample, and not just one for each frame of the page.
      const samples = "getCoalescedEvents" in (event as object) ? event.getCoalescedEvents() : [];
      for (const sample of samples.length > 0 ? samples : [event]) events.input({ mouse: this.positionOf(sample) });
      if (this.buttons !== 0) this.setButtons(event.buttons);
    };
    canvas.addEventListener("lostpointercapture", () => {
      this.setButtons(0);
    });
    canvas.onwheel = (event) => {
      if (event.ctrlKey) return;
      event.preventDefault();
      events.input({ wheel: event.deltaY / WHEEL_PIXELS });
    };
  }

  private listenToKeys(): void {
    const { canvas, events, held } = this;
    const release = (code: string) => {
      const name = held.get(code);
      if (name !== undefined) events.input({ keyUp: name });
      held.delete(code);
    };
    canvas.onkeydown = (event) => {
      const isShortcut = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
      if (isShortcut || /^(?:Tab|F\d+)$/.test(event.key)) return;
      event.preventDefault();
      if (this.isProbing) {
        this.moveCrosshair(event);
        return;
      }
      const name = keyName(event.key);
      if (held.get(event.code) !== name) release(event.code);
      held.set(event.code, name);
      events.input({ keyDown: name });
    };
    canvas.onkeyup = ({ code }) => {
      release(code);
    };
    canvas.onblur = () => {
      [...held.keys()].forEach(release);
    };
  }

  private moveCrosshair({ key, shiftKey }: KeyboardEvent): void {
    const step = key === "Enter" ? ([0, 0] as Pixel) : ARROWS[key];
    if (!step || !this.frame) return;
    const [x, y] = this.probed ?? [this.frame.size[0] / 2, this.frame.size[1] / 2];
    const stride = shiftKey ? 10 : 1;
    this.probeAt([x + step[0] * stride, y + step[1] * stride]);
  }
}
