/** The errors and warnings under the source. Each opens to its full report. */

import type { Position, Problem } from "../engine/types";
import { element, find, prose } from "./dom";

export function listProblems(problems: Problem[], goTo: (position: Position) => void): void {
  const describe = ({ severity, message, help, span, report }: Problem) => {
    const text = element("span", {}, ...prose(message), element("small", {}, ...prose(help ?? "")));
    if (!span) return element("p", {}, element("b", {}, "Error"), text);
    const summary = element("summary", {}, element("b", {}, `Line ${span[0][0]}`), text);
    const row = element("details", { className: severity, name: "problem" }, summary, element("pre", {}, report));
    summary.onclick = () => {
      if (!row.open) goTo(span[0]);
    };
    return row;
  };
  find("problems").replaceChildren(...problems.map(describe));
  document.body.classList.toggle(
    "broken",
    problems.some(({ severity }) => severity === "error"),
  );
}
