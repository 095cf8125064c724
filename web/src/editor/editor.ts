/** The source editor, and the read-only view of generated code. */

import { acceptCompletion, closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap, indentWithTab } from "@codemirror/commands";
import { bracketMatching, indentOnInput, indentUnit } from "@codemirror/language";
import { type Diagnostic, lintKeymap, setDiagnostics } from "@codemirror/lint";
import { highlightSelectionMatches, searchKeymap } from "@codemirror/search";
import { Compartment, EditorState, type Extension, type Text } from "@codemirror/state";
import {
  drawSelection,
  EditorView,
  highlightActiveLine,
  highlightActiveLineGutter,
  keymap,
  lineNumbers,
} from "@codemirror/view";
import type { Builtin, Position, Problem } from "../engine/types";
import { element, prose } from "../ui/dom";
import { assistance } from "./assist";
import { highlighting, rustle, wgsl } from "./syntax";
import { wrapping } from "./wrapping";

function common(label: string): Extension {
  return [
    EditorView.theme({}, { dark: true }),
    EditorView.contentAttributes.of({ "aria-label": label }),
    lineNumbers(),
    drawSelection(),
    highlighting,
    wrapping,
    highlightSelectionMatches(),
    // The page has its own use for Ctrl+Enter.
    keymap.of([...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"), ...searchKeymap]),
  ];
}

function offsetOf(doc: Text, [line, column]: Position): number {
  if (line > doc.lines) return doc.length;
  const { from, text } = doc.line(line);
  return (
    from +
    Array.from(text)
      .slice(0, column - 1)
      .join("").length
  );
}

function underline(doc: Text, { span, severity, message, help, fix }: Problem): Diagnostic[] {
  if (!span) return [];
  const [from, to] = [offsetOf(doc, span[0]), offsetOf(doc, span[1])];
  const renderMessage = () =>
    element("span", {}, ...prose(message), ...(help ? [element("small", {}, ...prose(help))] : []));
  const actions = (fix ? [fix] : []).map(({ span: [start, end], text }) => ({
    name: "Fix",
    apply(view: EditorView) {
      // Its place is only known in the text that was checked.
      if (view.state.doc.eq(doc))
        view.dispatch({ changes: { from: offsetOf(doc, start), to: offsetOf(doc, end), insert: text } });
    },
  }));
  return [{ from, to, severity, message, renderMessage, actions }];
}

export class Editor {
  private readonly view: EditorView;
  private readonly assist = new Compartment();
  private assistance: Extension = [];

  constructor(
    parent: HTMLElement,
    private readonly onEdit: () => void,
  ) {
    this.view = new EditorView({ parent });
  }

  get source(): string {
    return this.view.state.doc.toString();
  }

  /** Shows another sketch, with an undo history of its own. */
  open(doc: string): void {
    const extensions = [
      keymap.of([
        ...closeBracketsKeymap,
        { key: "Tab", run: acceptCompletion },
        indentWithTab,
        ...historyKeymap,
        ...lintKeymap,
      ]),
      common("Source. Press Escape and then Tab to leave."),
      rustle,
      history(),
      indentUnit.of("    "),
      indentOnInput(),
      bracketMatching(),
      closeBrackets(),
      highlightActiveLine(),
      highlightActiveLineGutter(),
      this.assist.of(this.assistance),
      EditorView.updateListener.of(({ docChanged }) => {
        if (docChanged) this.onEdit();
      }),
    ];
    this.view.setState(EditorState.create({ doc, extensions }));
    this.view.scrollDOM.scrollTo(0, 0);
  }

  learn(builtins: Builtin[]): void {
    this.assistance = assistance(builtins);
    this.view.dispatch({ effects: this.assist.reconfigure(this.assistance) });
  }

  mark(problems: Problem[]): void {
    const { state } = this.view;
    this.view.dispatch(
      setDiagnostics(
        state,
        problems.flatMap((problem) => underline(state.doc, problem)),
      ),
    );
  }

  goTo(position: Position): void {
    const anchor = offsetOf(this.view.state.doc, position);
    this.view.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { y: "center" }) });
    this.view.focus();
  }
}

export class Listing {
  private readonly view: EditorView;
  private readonly language = new Compartment();

  constructor(parent: HTMLElement) {
    const extensions = [common("Generated code"), EditorState.readOnly.of(true), this.language.of([])];
    this.view = new EditorView({ parent, extensions });
  }

  /** Replaces only what differs, so that the reader's place is kept. */
  show(text: string, isCode: boolean): void {
    const old = this.view.state.doc.toString();
    const most = Math.min(old.length, text.length);
    let [from, tail] = [0, 0];
    while (from < most && old[from] === text[from]) from++;
    while (from + tail < most && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
    this.view.dispatch({
      changes: { from, to: old.length - tail, insert: text.slice(from, text.length - tail) },
      effects: this.language.reconfigure(isCode ? wgsl : []),
    });
  }

  /** Scrolls to the first match, or else to the top. */
  reveal(pattern: RegExp): void {
    const at = Math.max(this.view.state.doc.toString().search(pattern), 0);
    this.view.dispatch({ effects: EditorView.scrollIntoView(at, { y: "start", yMargin: 4 }) });
  }
}
