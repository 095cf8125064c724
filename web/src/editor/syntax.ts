/** Highlighting for the language and for WGSL. Tokens are enough: the compiler does the understanding. */

import { HighlightStyle, StreamLanguage, type StringStream, syntaxHighlighting } from "@codemirror/language";
import { tags } from "@lezer/highlight";

export const KEYWORDS = (
  "fn let const if else match while for foreach in return break continue state import out console try and or not " +
  "as struct enum gpu param type is assert this inout with"
).split(" ");
export const ATOMS = ["true", "false", "none"];
export const TYPES = (
  "float int uint bool string vec2 vec3 vec4 ivec2 ivec3 ivec4 uvec2 uvec3 uvec4 color mat2 mat3 mat4 transform " +
  "shape image font list array dict res"
).split(" ");
export const NAME = /[\p{ID_Start}_]\p{ID_Continue}*/u;

const WGSL_KEYWORDS =
  "fn let var const override struct if else switch case default for while loop continuing break continue return discard";
const WGSL_TYPE = /^(?:[fiu]32|bool|vec\d[fiu]?|mat\dx\df?|array|ptr|texture_\w+)$/;
const LEADING_NAME = new RegExp(`^${NAME.source}`, "u");

interface Dialect {
  keywords: Set<string>;
  isType: (word: string) => boolean;
}

interface State {
  /** What will close each open bracket, string or comment, innermost last. */
  closers: string[];
}

const PAIRS: Partial<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };

function inString(stream: StringStream, closers: string[], quote: string): string {
  while (!stream.eol()) {
    const character = stream.next();
    if (character === "\\") stream.next();
    else if (character === quote) {
      closers.pop();
      break;
    } else if (quote === "`" && character === "$" && stream.eat("{")) {
      closers.push("}");
      break;
    }
  }
  return "string";
}

function word(stream: StringStream, { keywords, isType }: Dialect): string {
  const name = stream.current();
  const before = stream.string.slice(Math.max(0, stream.start - 2), stream.start);
  const isCalled = stream.peek() === "(";
  if (/^[^.]?\.$/.test(before)) return isCalled ? "variableName.function" : "propertyName";
  if (keywords.has(name)) return "keyword";
  if (ATOMS.includes(name)) return "atom";
  if (isType(name) && stream.peek() !== ":") return "typeName";
  if (isCalled) return "variableName.function";
  return /^[A-Z].*[a-z]/.test(name) ? "typeName" : "variableName";
}

function token(stream: StringStream, { closers }: State, dialect: Dialect): string | null {
  const closer = closers.at(-1);
  if (closer === '"' || closer === "`") return inString(stream, closers, closer);
  if (closer === "*/") {
    if (stream.match(/^.*?\*\//)) closers.pop();
    else stream.skipToEnd();
    return "comment";
  }
  if (stream.eatSpace()) return null;
  if (stream.match(/^\/\/.*/)) return "comment";
  if (stream.match(/^(?:\/\*|["`])/)) {
    const isComment = stream.current() === "/*";
    closers.push(isComment ? "*/" : stream.current());
    return isComment ? "comment" : "string";
  }
  if (stream.match(/^#(?:[\da-f]{8}|[\da-f]{6}|[\da-f]{3,4})\b/i)) return "color";
  if (stream.match(/^(?:\.{2,3}|=>)/)) return "operator";
  if (stream.match(/^(?:0x[\da-f][\da-f_]*|(?:\d[\d_]*(?:\.\d[\d_]*)?|\.\d+)(?:e[+-]?\d+)?)[fiu]?/i)) return "number";
  if (stream.match(LEADING_NAME)) return word(stream, dialect);
  const character = stream.next() ?? "";
  const pair = PAIRS[character];
  if (pair) closers.push(pair);
  else if (character === closer) closers.pop();
  if (character === "}" && closers.at(-1) === "`") return "string";
  return "()[]{},;:.".includes(character) ? "punctuation" : "operator";
}

function define(dialect: Dialect): StreamLanguage<State> {
  return StreamLanguage.define<State>({
    startState: () => ({ closers: [] }),
    copyState: ({ closers }) => ({ closers: [...closers] }),
    token: (stream, state) => token(stream, state, dialect),
    indent: ({ closers }, after, { unit }) => {
      const closer = closers.at(-1);
      return (closers.length - (closer && after.startsWith(closer) ? 1 : 0)) * unit;
    },
    languageData: {
      commentTokens: { line: "//", block: { open: "/*", close: "*/" } },
      closeBrackets: { brackets: ["(", "[", "{", '"', "`"] },
      indentOnInput: /^\s*[)\]}]$/,
    },
  });
}

export const rustle = define({ keywords: new Set(KEYWORDS), isType: (name) => TYPES.includes(name) });
export const wgsl = define({ keywords: new Set(WGSL_KEYWORDS.split(" ")), isType: (name) => WGSL_TYPE.test(name) });

export const highlighting = syntaxHighlighting(
  HighlightStyle.define([
    { tag: tags.keyword, class: "keyword" },
    { tag: tags.typeName, class: "type" },
    { tag: tags.function(tags.variableName), class: "call" },
    { tag: [tags.number, tags.atom, tags.color], class: "number" },
    { tag: tags.string, class: "string" },
    { tag: tags.comment, class: "comment" },
    { tag: [tags.operator, tags.punctuation], class: "sign" },
  ]),
);
