/** What the sketch printed, and the full reports of its errors. */

import type { Line } from "../engine/types";
import { element, find } from "./dom";

const LINES_KEPT = 300;

export class Console {
  private readonly pane = find("console");
  private readonly log = find("log");
  private readonly badge = find("console-count");
  private count = 0;

  print(lines: Line[]): void {
    if (lines.length === 0) return;
    const { pane, log } = this;
    const isAtEnd = pane.scrollTop + pane.clientHeight >= pane.scrollHeight - 24;
    log.append(...lines.map(({ level, text }) => element("pre", { className: level }, text)));
    while (log.childElementCount > LINES_KEPT) log.firstElementChild?.remove();
    if (isAtEnd) pane.scrollTop = pane.scrollHeight;
    this.count += lines.length;
    this.badge.textContent = this.count > 99 ? "99+" : String(this.count);
  }

  clear(): void {
    this.log.replaceChildren();
    this.count = 0;
    this.badge.textContent = "";
  }
}
