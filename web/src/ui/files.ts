/** The list of the visitor's files, and the two ways to add one: a drop anywhere on the page, and a button. */

import type { Files } from "../engine/types";
import { element, find } from "./dom";

export interface FileEvents {
  add(files: File[]): void;
  remove(name: string): void;
}

function sizeText(bytes: number): string {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

function carriesFiles({ dataTransfer }: DragEvent): boolean {
  return dataTransfer?.types.includes("Files") ?? false;
}

/** The editor inserts the text of a file that is dropped on it. */
function isForEditor(target: EventTarget | null, files: File[]): boolean {
  const isText = ({ name, type }: File) => name.endsWith(".rustle") || /^text\/|json$/.test(type);
  return target instanceof Element && target.closest("#editor .cm-content") !== null && files.every(isText);
}

export class FilesPane {
  constructor(private readonly events: FileEvents) {
    const chooser = find("file-chooser", HTMLInputElement);
    find("add-files").onclick = () => {
      chooser.click();
    };
    chooser.onchange = () => {
      events.add([...(chooser.files ?? [])]);
      // Otherwise choosing the same file again, after it was edited, would be no change.
      chooser.value = "";
    };
    this.listenToDrops();
  }

  show(files: Files): void {
    const sorted = [...files].sort(([one], [other]) => one.localeCompare(other));
    const rows = sorted.map(([name, { size }]) => {
      const onclick = () => {
        find("add-files").focus();
        this.events.remove(name);
      };
      const remove = element("button", { ariaLabel: `Remove ${name}`, onclick }, "Remove");
      return element("li", {}, element("code", {}, name), element("small", {}, sizeText(size)), remove);
    });
    find("file-list").replaceChildren(...rows);
  }

  private listenToDrops(): void {
    const highlight = (isOn: boolean) => document.body.classList.toggle("dropping", isOn);
    addEventListener("dragover", (event) => {
      if (highlight(carriesFiles(event))) event.preventDefault();
    });
    addEventListener("dragleave", () => highlight(false));
    const drop = (event: DragEvent) => {
      highlight(false);
      const files = [...(event.dataTransfer?.files ?? [])];
      if (files.length === 0 || isForEditor(event.target, files)) return;
      event.preventDefault();
      event.stopPropagation();
      this.events.add(files);
    };
    addEventListener("drop", drop, { capture: true });
  }
}
