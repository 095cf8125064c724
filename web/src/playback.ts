/** Keeps a sketch running in its worker. All that it is asked takes effect between two frames. */

import type { Engine } from "./engine/engine";
import { toFailure } from "./engine/failure";
import type { Control, Frame, Input, Line, Pixel, Problem, Settings, Size, Sketch } from "./engine/types";

/** A longer gap, as after a hidden tab, would make a simulation jump. */
const LONGEST_DT = 0.1;
/** Inputs kept while no frame takes them. */
const INPUT_BACKLOG = 1024;

export interface Audience {
  opened(usesGpu: boolean): void;
  loaded(controls: Control[]): void;
  /** The size that a resizable canvas should have, unless the stage is hidden. */
  room(): Size | undefined;
  scaleFor(size: Size, isMoving: boolean): number;
  drew(picture: ImageBitmap, frame: Frame, milliseconds: number): void;
  /** The warnings' places are in this text. */
  warned(warnings: Problem[], source: string | undefined): void;
  printed(lines: Line[]): void;
  /** The problems' places are in this text. */
  failed(problems: Problem[], source: string | undefined): void;
}

export class Playback {
  private sketch: Sketch | undefined;
  /** The text that the worker was last given. */
  private running: string | undefined;
  /** The latest frame, unless the sketch has failed or is yet to start. */
  private frame: Frame | undefined;
  private inputs: Input[] = [];
  private changes: Settings = {};
  private wants = { load: false, afresh: true, step: false, redraw: false };
  private playing = true;
  private lastTick: number | undefined;
  private isScheduled = false;
  private work: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly engine: Engine,
    private readonly audience: Audience,
  ) {}

  /** Runs a sketch from its start, or with the state of the one that is running. */
  load(sketch: Sketch, afresh: boolean): void {
    this.sketch = sketch;
    this.wants.load = true;
    this.wants.afresh ||= afresh;
    this.schedule();
  }

  /** Stops until the next `load`, which starts afresh. */
  unload(): void {
    this.sketch = undefined;
    this.changes = {};
    this.wants.afresh = true;
  }

  set(settings: Settings): void {
    if (!this.sketch) return;
    this.sketch = { ...this.sketch, settings: { ...this.sketch.settings, ...settings } };
    this.changes = { ...this.changes, ...settings };
    this.wants.step = true;
    // Another value may be all that a failed sketch needs.
    this.wants.load ||= !this.frame;
    this.schedule();
  }

  send(input: Input): void {
    const isRelease = "keyUp" in input || ("button" in input && !input.button);
    if (isRelease || this.isMoving) this.inputs = [...this.inputs.slice(-INPUT_BACKLOG), input];
  }

  setPlaying(playing: boolean): void {
    this.playing = playing;
    this.redraw();
  }

  /** Draws the same frame again, at the scale that now suits it. */
  redraw(): void {
    this.wants.redraw = true;
    this.schedule();
  }

  png(): Promise<Uint8Array<ArrayBuffer>> {
    return this.inTurn(() => this.engine.call("png"));
  }

  async probe(pixel: Pixel): Promise<string> {
    const report = await this.inTurn(() => this.engine.call("probe", pixel));
    this.redraw();
    return report;
  }

  private get isMoving(): boolean {
    return this.playing && this.frame?.isStill === false;
  }

  private inTurn<T>(job: () => Promise<T>): Promise<T> {
    const result = this.work.then(job);
    this.work = result.catch((thrown: unknown) => {
      if (toFailure(thrown).fatal) this.fail(thrown);
    });
    return result;
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    requestAnimationFrame((now) => {
      void this.inTurn(async () => {
        await this.tick(now).catch((thrown: unknown) => this.report(thrown));
        this.isScheduled = false;
        const isMoving = this.sketch !== undefined && this.isMoving;
        if (!isMoving) this.lastTick = undefined;
        if (isMoving || (this.sketch && this.hasWork)) this.schedule();
      });
    });
  }

  private get hasWork(): boolean {
    return this.wants.load || (this.frame !== undefined && (this.wants.step || this.wants.redraw));
  }

  private async tick(now: number): Promise<void> {
    const { sketch, wants, changes, inputs, engine, audience } = this;
    if (!sketch || !(wants.load || this.frame)) return;
    this.wants = { load: false, afresh: false, step: false, redraw: false };
    [this.changes, this.inputs] = [{}, []];
    const isAfresh = wants.load && wants.afresh;
    if (wants.load) {
      [this.running, this.frame] = [sketch.source, undefined];
      audience.opened(await engine.call("open"));
      await engine.call("load", sketch, isAfresh);
    }
    if (Object.keys(changes).length > 0) await engine.call("set", changes);
    if (wants.load) {
      const controls = await engine.call("controls");
      // Otherwise another sketch has been opened since, or a control has moved on.
      if (sketch === this.sketch) audience.loaded(controls);
    }
    const size = audience.room();
    const isResized = size && this.frame?.isResizable && String(size) !== String(this.frame.size);
    if (!this.frame || wants.step || this.isMoving || isResized) {
      const dt = this.playing ? Math.min((now - (this.lastTick ?? now - 1000 / 60)) / 1000, LONGEST_DT) : 0;
      this.lastTick = now;
      this.frame = await engine.call("step", dt, [...(size ? [{ size }] : []), ...(isAfresh ? [] : inputs)]);
    } else {
      this.frame = { ...this.frame, needsRestart: false, warnings: [] };
      this.inputs.unshift(...inputs);
    }
    const { frame } = this;
    const started = performance.now();
    const scale = audience.scaleFor(frame.size, this.isMoving);
    const [lines, picture] = await Promise.all([engine.call("output"), engine.call("show", scale)]);
    if (this.wants.afresh) return;
    audience.printed(lines);
    if (frame.warnings.length > 0) audience.warned(frame.warnings, this.running);
    audience.drew(picture, frame, performance.now() - started);
    // WebGPU tells of a fault only in the call after, which a picture that stands still would never make.
    if (!this.isMoving && !this.hasWork) (await engine.call("show", scale)).close();
  }

  /** What the sketch printed on its way to an error is often the clue to it. */
  private async report(thrown: unknown): Promise<void> {
    if (!toFailure(thrown).fatal) this.audience.printed(await this.engine.call("output").catch(() => []));
    this.fail(thrown);
  }

  private fail(thrown: unknown): void {
    const { problems, fatal } = toFailure(thrown);
    this.frame = undefined;
    this.wants.afresh ||= fatal;
    this.audience.failed(problems, this.running);
  }
}
