//! The error and warning codes. Each is spelled once, here, beside its row of `docs/errors.md`.

use strum::VariantArray;

use super::Severity;

/// Declares each code as `Variant = ID: "what it means", "an example, or what to do";`.
macro_rules! codes {
    ($($variant:ident = $id:ident: $meaning:literal $(, $example:literal)?;)*) => {
        /// The kind of a [`Problem`](super::Problem).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
        pub enum Code {
            $($variant,)*
        }

        impl Code {
            /// The code as users see it, such as `S001`. Users' tools match on it, so it never changes.
            pub fn id(self) -> &'static str {
                match self {
                    $(Code::$variant => stringify!($id),)*
                }
            }

            /// The cells of its row in the manual.
            #[cfg(test)]
            fn manual_row(self) -> &'static [&'static str] {
                match self {
                    $(Code::$variant => &[stringify!($id), $meaning $(, $example)?],)*
                }
            }
        }
    };
}

codes! {
    InvalidToken = L001:
        "A character, number or colour that the language lacks",
        "`'a'`, `1.0f`, `#ff88f`, curly quotes";
    UnterminatedString = L002: "A string or a template that never ends", r#"`"moth`"#;
    UnknownEscape = L003: "An unknown escape", r#"`"\q"`"#;
    UnterminatedComment = L004: "A comment that never ends", "`/* note`";

    UnexpectedToken = P001: "Something that cannot stand here", "`let mut x = 1`, `-2 ** 2`";
    MissingToken = P002: "Something is missing", "`sin(1`, `fn f(x) { }`";

    UndefinedName = S001: "A name or a type is not defined, or not imported", "`circle(0, 0, 1)` with no `import`";
    TypeMismatch = S002: "The wrong type", r#"`let x: float = "1"`, `if 1 { }`"#;
    DuplicateName = S003: "A name is declared twice in one block", "`let x = 1  let x = 2`";
    ReadOnly = S004: "Assignment to a `const`, a `param` or a read-only field", "`const N = 1  N = 2`";
    BadImport = S005: "No such namespace; or a module that cannot be read, or that imports itself", "`import shaeps`";
    UnknownImportedName = S006: "The namespace or module has no such name", "`import shapes { star }`";
    BadArguments = S007: "The wrong number of arguments, or an unknown named one", "`vec3(1, 2)`";
    BadOperand = S008: "An operator, index, cast or `match` on a type that it does not take", r#"`"a" + 1`, `3++`"#;
    UnknownMember = S009: "No such field, method or variant", "`vec2(1, 2).z`";
    NotCallable = S010: "A call of something that is not a function", "`let x = 1  x(2)`";
    MisplacedState = S011: "A second `state` block, or one in a module", "`state { }  state { }`";
    BadHookSignature = S012: "A hook with the wrong signature", "`fn on_update() { }`";
    MissingReturn = S013: "A function can end without its `return`", "`fn f() -> float { }`";
    MisplacedJump = S014: "`break` or `continue` outside a loop, or `return` outside a function", "`break`";
    CannotInferType = S015: "A type cannot be worked out", "`let xs = []`";
    PrivateMember = S016: "A private member, used outside its struct", "`struct A { #let n = 0 }  let n = A { }.n`";
    MissingField = S017:
        "A literal leaves out a field that has no default",
        "`struct A { let n: float }  let a = A { }`";
    UnknownField = S018: "A literal gives a field that does not exist", "`struct A { }  let a = A { n: 1 }`";
    NonExhaustiveMatch = S022:
        "A `match` with no `else` misses a variant",
        "`enum E { A, B }  match E.A { E.A => { } }`";

    BadOverload = S023: "No overload of a function takes these arguments, or several do equally well", "`fn f(x: int) { }  fn f(x: uint) { }  f(1)`";
    BadInout = S024: "An `inout` argument cannot be assigned, or overlaps another", "`fn f(inout a: float, inout b: float) { }  let x = 1  f(x, x)`";
    GpuSideEffect = G001:
        "An effect: drawing from a paint, `console`, `random`, a change to what the code did not make, or to a struct or a list that several names may mean",
        "Do it outside, or change a `.clone()`. Use `hash` for `random`, and `rustle probe` for `console`.";
    GpuUnsupported = G002:
        "A type or a built-in that the GPU lacks, or a loop that carries a function, a list, a shape or an image from turn to turn",
        "Work out a number or a bool outside, and capture that.";
    GpuRecursion = G003: "Recursion, or calls nested past [the limit](limits.md#gpu-code)", "Write a loop.";
    BadGpuLoop = G004:
        "A `gpu` loop whose iterations or shapes cannot be counted, or that pushes a kind of shape that it cannot",
        "See [`gpu` loops](gpu.md#gpu-loops), or drop `gpu`.";
    AlwaysFails = G005: "An operation that always fails, such as `x / 0`", "Mend the constant.";

    MisplacedDerivative = G006: "`dfdx`, `dfdy` or `fwidth` outside a paint", "Take the difference of two calls.";
    NotExportable = X001:
        "The [export](export.md) cannot express this, such as `previous` in a library or in a Shadertoy image",
        "Export with `--paint`, or to another target.";

    Runtime = R001:
        "A runtime error. It comes with its line and the calls in progress, and [`try`](language.md#results) catches it.";

    SourceTooLarge = E001: "A source file is too large.";
    TooComplex = E002: "Code or a type is nested too deeply, or a value is too large to copy.";
    LimitExceeded = E003:
        "Any other limit, such as the time to run or to draw, memory, the depth of calls or the size of the canvas.";

    MisnamedHook = W001:
        "A function is never called, and its name suggests that it is meant as a hook",
        "`fn draw() { }`";
    UndrawnShape = W002: "A shape is made and never drawn", "`circle(0, 0, 1)` without `out <<`";
    NonFiniteShape = W003:
        "A shape is skipped, because its geometry is not finite. Once for each line.",
        "`out << circle(0, 0, sqrt(-1))`";
    TopLevelWrite = W004:
        "A hook changes a top-level variable, which the next frame will not see. Use `state`.",
        "`let t = 0`, then `t += 1` in `on_update`";
    LostWrite = W005:
        "A change goes to a copy, and is lost: a capture, a parameter, or a value taken from a list or a field. Change the original.",
        "`for p in s.points { p.x += 1 }`, `let n = 0  let f = () { n += 1 }`";
    LikelyMistake = W006: "No key has this name, `^` looks meant as a power, or bit operators mix without parentheses", r#"`input.held("space")`, `x ^ 2`, `a ^ b & c`"#;
    UnusedValue = W007: "A value is computed and never used", "`x == 1`, `xs.map(f)` as a statement";
    PixelUnits = W008:
        "With no `resolution`, every shape of the first frame lies far off the canvas or floods it. Only `render` and `run` give it.",
        "`out << circle(400, 300, 50)`";
    ColorOutOfRange = W009:
        "A colour that is drawn has a component on the scale to 100 or 255",
        "`background(color(220, 220, 220))`";
    SineHash = W010: "A hash made from a sine, which gives another picture on each processor. Use `hash`.", "`fract(sin(x) * 43758.5453)`";
    PixelAsPosition = W011:
        "An image's paint passes its pixel to `.at`, which takes a position on the canvas",
        "`image(64, 64, p => photo.at(p))`";
    MissingCharacter = W012:
        "The font of a text has no glyph for a character. A character is named once for each font, and an `out <<` warns once.",
        r#"`out << text(0, 0, "語", 0.1)`"#;
    HiddenBackground = W013:
        "Under `persist`, the last frame hides a `background` that a hook sets. Use `clear`.",
        "`persist(true)`, then `background(black)` in `on_update`";
    FlatPath = W014:
        "A filled path has no area, and so draws nothing. Once for each line.",
        "`out << path(a).line_to(b)`";
    RadiansAsDegrees = W015:
        "A rotation, an arc or `oklch` is given radians, and takes degrees. Use `degrees`.",
        "`mat3_rotate(PI / 4)`, `v.rotate(w.angle())`";
    HueNotInTurns = W016:
        "The hue of `hsv` or `hsl` is always whole, and so red, or is on the scale to 360. It runs from 0 to 1.",
        "`hsv(i * 10, 1, 1)`, `hsl(random(360), 1, 0.5)`";
}

impl Code {
    /// The letter of a code names its family, and `W` is the family of warnings.
    pub fn severity(self) -> Severity {
        if self.id().starts_with('W') { Severity::Warning } else { Severity::Error }
    }

    /// Whether it is of the lexer's family, `L`, or the parser's, `P`.
    pub fn is_syntax_error(self) -> bool {
        self.id().starts_with(['L', 'P'])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_the_row_of_each_code_and_no_other() {
        let has_code = |line: &&str| line.starts_with("| ") && line.get(3..6).is_some_and(|n| n.parse::<u8>().is_ok());
        let written: Vec<&str> = include_str!("../../docs/errors.md").lines().filter(has_code).collect();
        let rows: Vec<String> =
            Code::VARIANTS.iter().map(|code| format!("| {} |", code.manual_row().join(" | "))).collect();
        for (row, written) in rows.iter().zip(&written) {
            assert_eq!(written, row, "docs/errors.md must have the row on the right");
        }
        assert_eq!(written.len(), rows.len());
    }
}
