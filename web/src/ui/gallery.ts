/** The examples. Their pictures are drawn on the spot, so none can be out of date. */

import { Engine } from "../engine/engine";
import { examples } from "../examples";
import { exampleFragment } from "../library";
import { element, find, prose } from "./dom";

export class Gallery {
  private readonly dialog = find("gallery", HTMLDialogElement);
  private readonly engine = new Engine();
  private readonly undrawn: { source: string; canvas: HTMLCanvasElement }[] = [];
  private isDrawing = false;

  /** `onToggle` hears when it opens and closes. */
  constructor(onToggle: (isOpen: boolean) => void) {
    const { dialog } = this;
    for (const { name, title, caption, source } of examples) {
      const canvas = element("canvas", { ariaHidden: "true" });
      const text = [element("h3", {}, title), element("p", {}, ...prose(caption))];
      find("cards").append(element("a", { href: exampleFragment(name) }, canvas, ...text));
      this.undrawn.push({ source, canvas });
    }
    find("open-gallery").onclick = () => {
      dialog.showModal();
      onToggle(true);
      void this.draw();
    };
    dialog.onclick = ({ target }) => {
      if (target === dialog || (target instanceof Element && target.closest("a, button"))) dialog.close();
    };
    dialog.onclose = () => {
      onToggle(false);
    };
  }

  get isOpen(): boolean {
    return this.dialog.open;
  }

  private async draw(): Promise<void> {
    if (this.isDrawing) return;
    this.isDrawing = true;
    for (let card; this.isOpen && (card = this.undrawn.shift());) {
      const { source, canvas } = card;
      try {
        await this.engine.call("open");
        const picture = await this.engine.call("thumbnail", source);
        [canvas.width, canvas.height] = [picture.width, picture.height];
        canvas.getContext("2d")?.drawImage(picture, 0, 0);
        picture.close();
        canvas.className = "drawn";
      } catch {
        // Opening the example will show why.
        canvas.className = "failed";
      }
    }
    this.engine.stop();
    this.isDrawing = false;
  }
}
