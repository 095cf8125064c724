/** The probe's report. It arrives as the command line prints it, with a terminal's colour codes. */

import { element, find } from "./dom";

const ESCAPE = "\u001b[";
const CLASSES: Partial<Record<string, string>> = { "1": "strong", "2": "faint", "1;31": "alarm" };

function styled(part: string): Node | string {
  const [, code = "", text = part] = /^([\d;]+)m(.*)$/s.exec(part) ?? [];
  const span = element("span", { className: CLASSES[code] ?? "" }, text);
  const rgb = /^38;2;(\d+);(\d+);(\d+)$/.exec(code);
  if (!rgb) return span;
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = `rgb(${rgb.slice(1).join(" ")})`;
  return swatch;
}

export function showProbe(report: string): void {
  find("report").replaceChildren(...(report ? report.split(ESCAPE).map(styled) : []));
}
