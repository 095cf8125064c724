/** Ties the editor, the running sketch and the panes together. */

import { Editor } from "./editor/editor";
import { Engine } from "./engine/engine";
import { messageOf, toFailure } from "./engine/failure";
import type { Control, Pixel, Problem, Settings, Sketch } from "./engine/types";
import { Library } from "./library";
import { Playback } from "./playback";
import { Shelf } from "./shelf";
import { readDraft, toFragment } from "./storage";
import { Console } from "./ui/console";
import { Controls } from "./ui/controls";
import { download, find, toast } from "./ui/dom";
import { FilesPane } from "./ui/files";
import { Gallery } from "./ui/gallery";
import { Layout } from "./ui/layout";
import { showProbe } from "./ui/probe";
import { listProblems } from "./ui/problems";
import { ShaderPane } from "./ui/shader";
import { Stage } from "./ui/stage";

/** The pause in typing after which the text is compiled. */
const TYPING_MILLISECONDS = 200;
/** The same for rewriting the address or the draft while a slider moves. */
const SAVING_MILLISECONDS = 300;

export class Playground {
  private readonly compiler = new Engine();
  private readonly library = new Library(toast);
  private readonly shelf = new Shelf(toast);
  private readonly files = new FilesPane({
    add: (files) => void this.addFiles(files),
    remove: (name) => void this.shelf.remove(name).then(() => this.filesChanged()),
  });
  private readonly console = new Console();
  private readonly shader = new ShaderPane(new Engine(this.shelf));
  private readonly editor = new Editor(find("editor"), () => this.edited());
  private readonly controls = new Controls((changed) => this.adjusted(changed));
  private readonly layout = new Layout(() => this.showShader());
  private readonly gallery = new Gallery(() => this.setPlaying(this.isPlaying));
  private readonly stage = new Stage({
    input: (input) => this.playback.send(input),
    probe: (pixel) => void this.probe(pixel),
    resize: () => this.playback.redraw(),
  });
  private readonly playback: Playback = new Playback(new Engine(this.shelf), {
    opened: (usesGpu) => this.stage.setRenderer(usesGpu),
    loaded: (controls) => this.loaded(controls),
    room: () => this.stage.room(),
    scaleFor: (size, isMoving) => this.stage.scaleFor(size, isMoving),
    drew: (picture, frame, milliseconds) => {
      this.stage.show(picture, frame, milliseconds, this.isPlaying);
      if (frame.needsRestart) toast("Restart (Ctrl+Enter) to see this change.");
    },
    warned: (warnings, source) => this.warned(warnings, source),
    printed: (lines) => this.console.print(lines),
    failed: (problems, source) => this.failed(problems, source),
  });

  private isPlaying = !matchMedia("(prefers-reduced-motion: reduce)").matches;
  private settings: Settings = {};
  /** The latest text that compiled. */
  private compiled: string | undefined;
  /** What the list under the source shows. */
  private problems: Problem[] = [];
  private timers: { typing?: number; saving?: number } = {};

  async start(): Promise<void> {
    const actions: Record<string, () => unknown> = {
      play: () => this.togglePlaying(),
      restart: () => this.restart(),
      "toggle-probe": () => this.toggleProbe(),
      "save-png": () => this.savePng(),
      share: () => this.share(),
      adopt: () => this.adopt(),
    };
    for (const [id, action] of Object.entries(actions)) find(id).onclick = action;
    const shortcuts: Partial<Record<string, string>> = { Enter: "restart", ".": "play", s: "share" };
    addEventListener("keydown", (event) => {
      const id = (event.ctrlKey || event.metaKey) && shortcuts[event.key];
      if (!id) return;
      event.preventDefault();
      find(id).click();
    });
    addEventListener("hashchange", () => void this.open());
    addEventListener("pagehide", () => this.flush());
    this.setPlaying(this.isPlaying);
    await this.shelf.restore();
    this.files.show(this.shelf.files);
    await this.open();
    this.editor.learn(await this.compiler.call("reference").catch(() => []));
  }

  private get sketch(): Sketch {
    return { source: this.editor.source, settings: this.settings };
  }

  private async open(): Promise<void> {
    this.flush();
    const { sketch, title, isDraft } = await this.library.open();
    this.showTitle(title, isDraft);
    this.playback.unload();
    this.stage.clear();
    this.shader.clear();
    this.editor.open(sketch.source);
    this.controls.show([]);
    [this.settings, this.compiled] = [sketch.settings, undefined];
    showProbe("");
    if (this.stage.isProbing) this.togglePlaying();
    await this.restart();
  }

  private showTitle(title: string, isDraft: boolean): void {
    document.title = `${title} · Rustle playground`;
    find("title").textContent = title;
    find("visiting").hidden = isDraft;
  }

  private adopt(): void {
    if (readDraft() && !confirm("Replace your draft with this sketch?")) return;
    if (this.library.adopt(this.sketch)) this.showTitle("Draft", true);
  }

  private edited(): void {
    clearTimeout(this.timers.typing);
    this.timers.typing = window.setTimeout(() => void this.run(false), TYPING_MILLISECONDS);
    this.saveSoon();
  }

  private adjusted(changed: Settings): void {
    this.settings = this.controls.settings;
    this.playback.set(changed);
    this.saveSoon();
  }

  private async addFiles(files: File[]): Promise<void> {
    const taken = await Promise.all(files.map((file) => this.shelf.add(file)));
    if (!taken.includes(true)) return;
    this.layout.show("files");
    await this.filesChanged();
  }

  /** The sketch starts afresh, since its state may hold a picture or what was made from one. */
  private async filesChanged(): Promise<void> {
    this.files.show(this.shelf.files);
    if (this.layout.isShowing("shader")) void this.shader.refresh();
    else this.shader.clear();
    await this.restart();
  }

  private saveSoon(): void {
    clearTimeout(this.timers.saving);
    this.timers.saving = window.setTimeout(() => this.flush(), SAVING_MILLISECONDS);
  }

  /** Saves what has changed. An untouched sketch is never written, lest an idle tab undo another's work. */
  private flush(): void {
    if (this.timers.saving === undefined) return;
    clearTimeout(this.timers.saving);
    this.timers.saving = undefined;
    void this.library.save(this.sketch);
    this.showShader();
  }

  private restart(): Promise<void> {
    this.console.clear();
    return this.run(true);
  }

  /** While the text is broken, the last one that compiled goes on running. */
  private async run(afresh: boolean): Promise<void> {
    const { source } = this.editor;
    const problems = await this.compiler.call("check", source).catch((thrown: unknown) => toFailure(thrown).problems);
    const isCurrent = source === this.editor.source;
    if (isCurrent) this.showProblems(problems);
    const compiles = isCurrent && problems.every(({ severity }) => severity !== "error");
    if (compiles) this.compiled = source;
    if (this.compiled !== undefined && (compiles || afresh)) {
      this.playback.load({ source: this.compiled, settings: this.settings }, afresh);
    }
    this.showShader();
  }

  private loaded(controls: Control[]): void {
    this.controls.show(controls);
    this.settings = this.controls.settings;
  }

  private failed(problems: Problem[], source: string | undefined): void {
    if (source === this.editor.source) this.showProblems(problems);
    this.printReports(problems);
  }

  /** Warnings from running the text join those from compiling it. */
  private warned(warnings: Problem[], source: string | undefined): void {
    const fresh = warnings.filter(({ report }) => this.problems.every((shown) => shown.report !== report));
    if (source === this.editor.source) this.showProblems([...this.problems, ...fresh]);
    this.printReports(warnings);
  }

  private printReports(problems: Problem[]): void {
    this.console.print(problems.map(({ severity, report }) => ({ level: severity, text: report })));
  }

  private showProblems(problems: Problem[]): void {
    this.problems = problems;
    this.editor.mark(problems);
    listProblems(problems, (position) => {
      this.layout.show("source");
      this.editor.goTo(position);
    });
  }

  private showShader(): void {
    if (this.compiled === undefined || !this.layout.isShowing("shader")) return;
    this.shader.show({ source: this.compiled, settings: this.settings });
  }

  private setPlaying(isPlaying: boolean): void {
    this.isPlaying = isPlaying;
    const label = isPlaying ? "Pause" : "Play";
    Object.assign(find("play"), { ariaLabel: label, title: `${label} (Ctrl+.)` });
    find("play").classList.toggle("paused", !isPlaying);
    this.playback.setPlaying(isPlaying && !this.gallery.isOpen);
  }

  private togglePlaying(): void {
    this.stage.setProbing(false);
    this.setPlaying(!this.isPlaying);
  }

  private toggleProbe(): void {
    const isProbing = !this.stage.isProbing;
    this.setProbing(isProbing);
    if (isProbing) find("picture").focus();
  }

  private setProbing(isProbing: boolean): void {
    this.stage.setProbing(isProbing);
    this.setPlaying(!isProbing);
    if (isProbing) this.layout.show("probe");
  }

  private async probe(pixel: Pixel): Promise<void> {
    this.setProbing(true);
    showProbe(await this.playback.probe(pixel).catch(messageOf));
  }

  private async savePng(): Promise<void> {
    try {
      download("sketch.png", await this.playback.png(), "image/png");
    } catch (thrown) {
      toast(`There is no picture to save: ${messageOf(thrown)}.`);
    }
  }

  private async share(): Promise<void> {
    const link = new URL(await toFragment(this.sketch), location.href).href;
    const usesFiles = [...this.shelf.files.keys()].some((name) => this.editor.source.includes(name));
    const holds = usesFiles ? "It holds the sketch without your files" : "It holds the whole sketch";
    try {
      await navigator.clipboard.writeText(link);
      toast(`Link copied. ${holds}, and nothing was uploaded.`);
    } catch {
      prompt(`Copy this link. ${holds}.`, link);
    }
  }
}
