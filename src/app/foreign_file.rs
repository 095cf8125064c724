//! Recognises a file that is no script at all, so that it gets one line and not pages of syntax errors.
//!
//! A file is refused only if it does not parse and has no phrase of Rustle's own. A script with some habits from
//! another language keeps its errors, which say how to spell them.

use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, Error, Problem};
use crate::source::{Sources, Span};
use crate::syntax;

/// How the message for such a file ends.
const REFUSAL: &str = "and not a Rustle script";
/// How much of a file's text is looked at, in characters.
const SAMPLE_LENGTH: usize = 100_000;
/// Text is binary if more than one of this many characters is a control character. In random bytes it is one of ten.
const CONTROL_SHARE: usize = 32;
/// This many of a language's habits are as telling as one of its proofs.
const TELLING_HABITS: usize = 3;

/// What a binary file is, by the bytes at some offset.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"\x89PNG", "a PNG image"),
    (0, b"\xff\xd8\xff", "a JPEG image"),
    (0, b"GIF8", "a GIF image"),
    (8, b"WEBP", "a WebP image"),
    (8, b"WAVE", "a WAV sound"),
    (4, b"ftyp", "an MP4 video or a HEIF image"),
    (0, b"\x1a\x45\xdf\xa3", "a WebM or Matroska video"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\x7fELF", "an executable"),
    (0, b"MZ", "an executable"),
    (0, b"\xcf\xfa\xed\xfe", "an executable"),
    (0, b"\xca\xfe\xba\xbe", "an executable"),
    (0, b"\0asm", "a WebAssembly module"),
    (0, b"\x03\x02\x23\x07", "a SPIR-V module"),
    (0, b"PK\x03\x04", "a zip archive"),
    (0, b"PK\x05\x06", "a zip archive"),
    (0, b"\x1f\x8b", "a gzip archive"),
    (257, b"ustar", "a tar archive"),
    (0, b"\0\x01\0\0", "a font"),
    (0, b"OTTO", "a font"),
    (0, b"ttcf", "a font"),
    (0, b"wOFF", "a font"),
    (0, b"wOF2", "a font"),
];

/// Phrases are tokens with spaces between. In them `_` is any word, `"` is any string, and `a|b` is either.
type Phrases = &'static [&'static str];

const RUSTLE_PHRASES: Phrases = &[
    "out|console < <",
    "import _|\" {",
    "import shapes|coords|canvas|render|file import|let|const|fn|state|param|out",
    "shapes|coords . circle|rect|line|polygon|resolution|origin (",
    "state { let",
    "param _ =|:",
    "foreach _ in",
    "for _ in",
    "fn on_update|on_init|on_exit",
    "- > float|color|State",
    "(|,|let _ : float|State|Input",
];

struct Language {
    description: &'static str,
    /// Phrases that only a whole program in this language would have.
    proofs: Phrases,
    /// Phrases that somebody might carry over into a script.
    habits: Phrases,
    /// Phrases that Rustle has, and this language has not.
    disproofs: Phrases,
}

/// GLSL comes after HLSL, since its habits include those that the two share.
const LANGUAGES: [Language; 4] = [
    Language {
        description: "a WGSL shader",
        proofs: &["@ vertex|fragment|compute fn|@", "@ group|binding|location|builtin|workgroup_size (", "var < _"],
        habits: &["vec2f|vec3f|vec4f|vec2u|vec3u|vec2i|mat2x2f|mat3x3f|mat4x4f", "vec2|vec3|vec4|array < f32|u32|i32"],
        disproofs: &[],
    },
    Language {
        description: "an HLSL shader",
        proofs: &[
            ": SV_Target|SV_TARGET|SV_Target0|SV_Position|SV_POSITION|TEXCOORD0",
            "cbuffer _ {|:",
            "[ numthreads (",
        ],
        habits: &["float2|float3|float4|float3x3|float4x4|half3|half4|Texture2D|SamplerState"],
        disproofs: &["fn|let _"],
    },
    Language {
        description: "a GLSL shader",
        proofs: &[
            "# version _",
            "void main|mainImage (",
            "gl_FragColor|gl_FragCoord|gl_Position",
            "precision lowp|mediump|highp",
            "float|vec2|vec3|vec4 _ ( in|vec2|vec3|vec4 _",
        ],
        habits: &["uniform|varying|attribute _ _", "vec2|vec3|vec4|mat2|mat3|mat4 _ =|(", "# define|ifdef _"],
        disproofs: &["fn|let _"],
    },
    Language {
        description: "JavaScript",
        proofs: &[
            "import * as _ from",
            "import _ from \"",
            "require ( \"",
            "module . exports",
            "export default|function|const|class",
            "document . getElementById|querySelector|createElement|body",
            "createCanvas|requestAnimationFrame|addEventListener (",
        ],
        habits: &[
            "} from \"",
            "function _ (",
            "function (",
            "var _ =",
            "=|! = =",
            "console . log (",
            "Math . _",
            "new _ (",
            ") = >",
        ],
        disproofs: &["fn _ ("],
    },
];

/// If a file is not a script, says what it seems to be, in words that can follow its name. `text` is its bytes, decoded.
pub fn refusal(bytes: &[u8], text: &str) -> Option<String> {
    let description = by_signature(bytes).or_else(|| by_text(text))?;
    let (_, problems) = syntax::parse(Sources::new("", text).main());
    (!problems.is_empty()).then(|| format!("seems to be {description}, {REFUSAL}"))
}

/// The error for a main script that has a [`refusal`]. It quotes none of the file.
pub fn error(name: &str, refusal: &str) -> Error {
    let problem = Problem::new(Code::UnexpectedToken, Span::default(), format!("this file {refusal}"));
    Error::at(problem, &Arc::new(Sources::new(name, "")))
}

/// Whether a diagnostic reports a [`refusal`]. A module's comes back from the compiler as text, so only that can tell.
pub fn is_refusal(diagnostic: &Diagnostic) -> bool {
    diagnostic.message().ends_with(REFUSAL)
}

fn by_signature(bytes: &[u8]) -> Option<&'static str> {
    let &(_, signature, description) = SIGNATURES
        .iter()
        .find(|(at, signature, _)| bytes.get(*at..).is_some_and(|rest| rest.starts_with(signature)))?;
    // A script too could begin with a signature that is all letters.
    (!signature.iter().all(u8::is_ascii_alphanumeric) || bytes.contains(&0)).then_some(description)
}

fn by_text(text: &str) -> Option<&'static str> {
    let sample = &text[..text.floor_char_boundary(SAMPLE_LENGTH)];
    let tokens = tokens(sample);
    if count(&tokens, RUSTLE_PHRASES) > 0 {
        return None;
    }
    let controls = sample.chars().filter(|c| c.is_control() && !c.is_whitespace()).count();
    if controls >= TELLING_HABITS && controls * CONTROL_SHARE > sample.len() {
        return Some("binary data");
    }
    let possible = || LANGUAGES.iter().filter(|language| count(&tokens, language.disproofs) == 0);
    let proved = possible().find(|language| count(&tokens, language.proofs) > 0);
    let likely = || possible().find(|language| count(&tokens, language.habits) >= TELLING_HABITS);
    proved.or_else(likely).map(|language| language.description)
}

/// Splits text in a language like C into words, strings and single marks, and leaves out its comments.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let after = |start: usize, end: &str| text[start..].find(end).map_or(text.len(), |at| start + at + end.len());
        let length = if text.starts_with("//") {
            after(2, "\n")
        } else if text.starts_with("/*") {
            after(2, "*/")
        } else if matches!(first, '"' | '\'' | '`') {
            tokens.push("\"");
            // Only a template goes on past its line, so that a stray quote hides little.
            text[1..].find(|c| c == first || (c == '\n' && first != '`')).map_or(text.len(), |at| at + 2)
        } else {
            let length = text.find(|c| !is_in_word(c)).unwrap_or(text.len()).max(first.len_utf8());
            tokens.extend((!first.is_whitespace()).then(|| &text[..length]));
            length
        };
        text = &text[length..];
    }
    tokens
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// How many times the phrases occur.
fn count(tokens: &[&str], phrases: Phrases) -> usize {
    let fits = |(token, choices): (&&str, &Vec<&str>)| {
        choices.iter().any(|&choice| if choice == "_" { token.starts_with(is_in_word) } else { choice == *token })
    };
    let occurrences = |phrase: &&str| {
        let pattern: Vec<Vec<&str>> = phrase.split(' ').map(|choices| choices.split('|').collect()).collect();
        tokens.windows(pattern.len()).filter(|window| window.iter().zip(&pattern).all(fits)).count()
    };
    phrases.iter().map(occurrences).sum()
}
