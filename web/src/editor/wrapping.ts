/** Long lines wrap, and what spills over hangs under the line's own indent. */

import { type Extension, RangeSetBuilder } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, ViewPlugin } from "@codemirror/view";

/** In characters. */
const HANG = { beyondIndent: 2, most: 18 };

function hangs({ state: { doc }, viewport }: EditorView): DecorationSet {
  const builder = new RangeSetBuilder<Decoration>();
  for (let number = doc.lineAt(viewport.from).number; number <= doc.lineAt(viewport.to).number; number++) {
    const { from, text } = doc.line(number);
    const hang = Math.min(text.search(/[^ ]|$/) + HANG.beyondIndent, HANG.most);
    builder.add(from, from, Decoration.line({ attributes: { style: `--hang: ${hang}ch` } }));
  }
  return builder.finish();
}

const hanging = ViewPlugin.define(
  (view) => ({
    set: hangs(view),
    update({ docChanged, viewportChanged }) {
      if (docChanged || viewportChanged) this.set = hangs(view);
    },
  }),
  { decorations: ({ set }) => set },
);

export const wrapping: Extension = [EditorView.lineWrapping, hanging];
