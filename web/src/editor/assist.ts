/** Completion and hover, from the compiler's table of built-ins. */

import { autocompletion, type Completion, type CompletionContext, pickedCompletion } from "@codemirror/autocomplete";
import { syntaxTree } from "@codemirror/language";
import type { ChangeSpec, EditorState, Extension } from "@codemirror/state";
import { type EditorView, hoverTooltip } from "@codemirror/view";
import type { Builtin } from "../engine/types";
import { element, prose } from "../ui/dom";
import { ATOMS, KEYWORDS, NAME, TYPES } from "./syntax";

/** The overloads of each name. */
type Table = Map<string, Builtin[]>;

const NAME_SO_FAR = new RegExp(`${NAME.source}$`, "u");
const NAMES = new RegExp(`(?<!\\p{ID_Continue})${NAME.source}`, "gu");
const DECLARATION = new RegExp(
  `\\b(fn|let|const|param|struct|enum|type|for|foreach) +(${NAME.source})|[(,] *(?:inout +)?(${NAME.source}):`,
  "gu",
);
/** The parameters of `x => ...` and of `(a, b) => ...`. A `match` arm begins a line, and so is left out. */
const LAMBDA = /(?:[(,=:]|\breturn) *(\p{ID_Continue}+|\([\p{ID_Continue}, ]*\)) *=>/gu;
const MEMBER_KINDS = ["method", "field"];

function tableOf(builtins: Builtin[]): Table {
  const table: Table = new Map();
  for (const builtin of builtins) table.set(builtin.name, [...(table.get(builtin.name) ?? []), builtin]);
  return table;
}

function describe(overloads: Builtin[]): HTMLElement {
  const parts = overloads.flatMap(({ signature, doc }, index) => [
    element("pre", {}, signature),
    ...(doc === overloads[index + 1]?.doc ? [] : [element("p", {}, ...prose(doc))]),
  ]);
  return element("div", { className: "reference" }, ...parts);
}

/** The names that the script declares, with the word that declares each. */
function declarations(state: EditorState): Map<string, string | undefined> {
  const source = state.doc.toString();
  const declared = new Map<string, string | undefined>();
  for (const [, parameters = ""] of source.matchAll(LAMBDA)) {
    for (const [name] of parameters.matchAll(NAMES)) declared.set(name, undefined);
  }
  for (const [, keyword, name, parameter] of source.matchAll(DECLARATION))
    declared.set(name ?? parameter ?? "", keyword);
  return declared;
}

/** The edit that imports a name, if one is needed. */
function importing(source: string, namespace: string, name: string): ChangeSpec {
  const existing = new RegExp(`^import +${namespace} *\\{([^}]*?),?\\s*\\}`, "md").exec(source);
  if (!existing) {
    const from = /^(?:\/\/(?!\/).*\n)*/.exec(source)?.[0].length ?? 0;
    return { from, insert: `import ${namespace} { ${name} }\n` };
  }
  const names: string[] = existing[1]?.match(/\w+/g) ?? [];
  if (names.includes(name)) return [];
  return { from: existing.indices?.[1]?.[1] ?? 0, insert: `${names.length > 0 ? "," : ""} ${name}` };
}

function option(overloads: Builtin[], imports: boolean): Completion[] {
  return overloads.slice(0, 1).map(({ name, kind, namespace }) => ({
    label: name,
    type: kind,
    detail: namespace ?? undefined,
    info: () => describe(overloads),
    apply(view: EditorView, completion: Completion, from: number, to: number) {
      const needed = imports && namespace ? importing(view.state.doc.toString(), namespace, name) : [];
      const changes = view.state.changes([needed, { from, to, insert: name }]);
      const selection = { anchor: changes.mapPos(to, 1) };
      view.dispatch({ changes, selection, annotations: pickedCompletion.of(completion), userEvent: "input.complete" });
    },
  }));
}

function isInProse(state: EditorState, position: number): boolean {
  return ["comment", "string"].includes(syntaxTree(state).resolveInner(position, -1).name);
}

export function assistance(builtins: Builtin[]): Extension {
  const named = builtins.filter(({ kind }) => kind !== "operator" && kind !== "keyword");
  const members = tableOf(named.filter(({ kind }) => MEMBER_KINDS.includes(kind)));
  const globals = tableOf(named.filter(({ kind }) => !MEMBER_KINDS.includes(kind)));

  /** The built-ins that a name beginning here could be, and whether it stands alone. */
  function scopeAt(state: EditorState, position: number): { table: Table; isBare: boolean } {
    const before = state.sliceDoc(Math.max(state.doc.lineAt(position).from, position - 200), position);
    const [, imported, qualifier] = /import +(\w+) *\{[^}]*$|(\w+)\.$/.exec(before) ?? [];
    const inside = named.filter(({ namespace }) => namespace === (imported ?? qualifier));
    if (inside.length > 0) return { table: tableOf(inside), isBare: false };
    return /(?<!\.)\.$/.test(before) ? { table: members, isBare: false } : { table: globals, isBare: true };
  }

  function complete(context: CompletionContext) {
    const { state, pos, explicit } = context;
    const typed = context.matchBefore(NAME_SO_FAR);
    const from = typed?.from ?? pos;
    const { table, isBare } = scopeAt(state, from);
    const isInNumber = context.matchBefore(/(?:\b\d|#)[\w.]*$/) !== null;
    const isNewName = context.matchBefore(/\b(?:fn|let|const|param|struct|enum|for|foreach|inout) +\S*$/) !== null;
    const isWanted = explicit || typed !== null || context.matchBefore(/[^.]\.$/) !== null;
    if (!isWanted || isInNumber || isNewName || isInProse(state, pos)) return null;
    const declared = declarations(state);
    const visible = [...table].filter(([name]) => !isBare || !declared.get(name));
    const options = visible.flatMap(([, overloads]) => option(overloads, isBare));
    const offer = (label: string, type: string) => {
      if (!options.some((other) => other.label === label)) options.push({ label, type });
    };
    if (isBare || table === members) {
      for (const [name, keyword] of declared) offer(name, keyword === "fn" ? "function" : "variable");
    }
    if (isBare) {
      for (const keyword of [...KEYWORDS, ...ATOMS]) offer(keyword, "keyword");
      for (const type of [...TYPES, "State", "Input", "Dot"]) offer(type, "type");
    }
    return { from, options, validFor: /^\p{ID_Continue}*$/u };
  }

  const hover = hoverTooltip(({ state }, position) => {
    const word = state.wordAt(position);
    if (!word || isInProse(state, word.to)) return null;
    const name = state.sliceDoc(word.from, word.to);
    const { table, isBare } = scopeAt(state, word.from);
    const overloads = table.get(name);
    if (!overloads || (isBare && declarations(state).get(name))) return null;
    return { pos: word.from, end: word.to, above: true, create: () => ({ dom: describe(overloads) }) };
  });

  return [autocompletion({ override: [complete] }), hover];
}
