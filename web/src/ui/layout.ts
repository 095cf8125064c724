/** Which panes show. A wide window has the source beside the picture; a narrow one has a tab for each pane. */

import { find } from "./dom";

const PANES = ["source", "shader", "controls", "console", "probe", "files"] as const;
export type Pane = (typeof PANES)[number];

/** These have columns of their own in a wide window. */
function isCode(pane: Pane): boolean {
  return pane === "source" || pane === "shader";
}

export class Layout {
  private readonly narrow = matchMedia("(max-width: 760px)");
  private tab: Pane = "source";
  private isShaderOpen = false;

  constructor(private readonly onChange: () => void) {
    for (const pane of PANES) {
      find(`${pane}-tab`).onclick = () => {
        this.show(pane);
      };
    }
    find("tabs").onkeydown = ({ key }) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!direction) return;
      const tabs = PANES.filter((pane) => this.hasTab(pane));
      this.show(tabs.at((tabs.indexOf(this.selected) + direction) % tabs.length) ?? this.tab);
      find(`${this.selected}-tab`).focus();
    };
    find("toggle-shader").onclick = () => {
      this.isShaderOpen = !this.isShaderOpen;
      this.update();
    };
    this.narrow.onchange = () => {
      this.update();
    };
    this.arrange();
  }

  show(pane: Pane): void {
    if (this.hasTab(pane)) this.tab = pane;
    this.update();
  }

  isShowing(pane: Pane): boolean {
    return this.hasTab(pane) ? pane === this.selected : pane === "source" || this.isShaderOpen;
  }

  private hasTab(pane: Pane): boolean {
    return this.narrow.matches || !isCode(pane);
  }

  private get selected(): Pane {
    return this.hasTab(this.tab) ? this.tab : "controls";
  }

  private update(): void {
    this.arrange();
    this.onChange();
  }

  private arrange(): void {
    for (const pane of PANES) {
      const isSelected = pane === this.selected;
      find(pane).hidden = !this.isShowing(pane);
      const state = { hidden: !this.hasTab(pane), ariaSelected: String(isSelected), tabIndex: isSelected ? 0 : -1 };
      Object.assign(find(`${pane}-tab`), state);
    }
    find("toggle-shader").ariaPressed = String(this.isShaderOpen);
  }
}
