//! The `//>` lines of a case, which say how its script is run and what must hold.

use std::num::NonZeroU32;
use std::str::FromStr;

use rustle_gpu::Image;
use serde_json::Value;

/// How far a channel may be from a `pixel` directive's colour by default. The renderers round differently.
const DEFAULT_PIXEL_TOLERANCE: u8 = 2;

pub enum Directive {
    Setup(Setup),
    Check(Check),
}

/// How the script is run. It applies to every check of the case, wherever it stands.
pub enum Setup {
    /// `frames N`
    Frames(NonZeroU32),
    /// `args FLAGS`
    Args(String),
    /// `event JSON`
    Event(String),
    /// `file NAME TEXT`
    File { name: String, text: String },
    /// `png NAME WIDTH COLOR...`
    Png { name: String, image: Image },
}

pub enum Check {
    /// `error CODE [LINE]`
    Error { code: String, line: Option<u64> },
    /// `errors N`
    ErrorCount(usize),
    /// `fails TEXT`
    Fails(String),
    /// `state JSON`
    State(Value),
    /// `shapes N`
    ShapeCount(u64),
    /// `prints TEXT`
    Prints(String),
    /// `cpu EXPRESSION => JSON`
    Cpu(ExpectedValue),
    /// `both EXPRESSION where x=1, y=2 => JSON`
    Both(ExpectedValue),
    /// `size WxH`
    Size { width: u32, height: u32 },
    /// `pixel X,Y #RRGGBB[AA] [TOLERANCE]`
    Pixel { x: u32, y: u32, color: [u8; 4], tolerance: u8 },
    /// `most KEY N`
    MaxStatistic { key: String, max: f64 },
    /// `same OLD => NEW [within TOLERANCE because REASON]`
    SamePicture { old: String, new: String, tolerance: u8 },
    /// `shader TEXT`
    Shader(String),
}

/// An expression, and the value that it must have.
pub struct ExpectedValue {
    pub expression: String,
    /// The name and the value of each variable after `where`, as source text.
    pub variables: Vec<(String, String)>,
    pub value: Value,
}

impl FromStr for Directive {
    type Err = String;

    /// Reads what follows `//>`.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let (keyword, rest) = text.split_once(' ').ok_or_else(|| format!("`{text}` needs an argument"))?;
        let rest = rest.trim();
        Ok(match keyword {
            "frames" => Self::Setup(Setup::Frames(number(rest)?)),
            // No shell reads the flags, so quotes around them mean nothing.
            "args" => Self::Setup(Setup::Args(rest.replace('\'', ""))),
            "event" => Self::Setup(Setup::Event(rest.into())),
            "file" => {
                let (name, text) = split(rest, " ")?;
                Self::Setup(Setup::File { name: name.into(), text: text.into() })
            }
            "png" => Self::Setup(png(rest)?),
            "error" => Self::Check(error(rest)?),
            "errors" => Self::Check(Check::ErrorCount(number(rest)?)),
            "fails" => Self::Check(Check::Fails(rest.into())),
            "state" => Self::Check(Check::State(json(rest)?)),
            "shapes" => Self::Check(Check::ShapeCount(number(rest)?)),
            "prints" => Self::Check(Check::Prints(rest.into())),
            "cpu" => Self::Check(Check::Cpu(expected_value(rest)?)),
            "both" => Self::Check(Check::Both(expected_value(rest)?)),
            "size" => {
                let (width, height) = split(rest, "x")?;
                Self::Check(Check::Size { width: number(width)?, height: number(height)? })
            }
            "pixel" => Self::Check(pixel(rest)?),
            "most" => {
                let (key, max) = split(rest, " ")?;
                Self::Check(Check::MaxStatistic { key: key.into(), max: number(max)? })
            }
            "same" => Self::Check(same_picture(rest)?),
            "shader" => Self::Check(Check::Shader(rest.into())),
            _ => return Err(format!("there is no directive `{keyword}`")),
        })
    }
}

fn png(text: &str) -> Result<Setup, String> {
    let (name, rest) = split(text, " ")?;
    let (width, colors) = split(rest, " ")?;
    let width = number::<NonZeroU32>(width)?.get();
    let colors = colors.split_whitespace().map(hex_color).collect::<Result<Vec<_>, _>>()?;
    let count = colors.len() as u32;
    if !count.is_multiple_of(width) {
        return Err(format!("{count} colours do not fill rows of {width}"));
    }
    Ok(Setup::Png { name: name.into(), image: Image { width, height: count / width, pixels: colors.concat() } })
}

fn error(text: &str) -> Result<Check, String> {
    Ok(match text.split_once(' ') {
        Some((code, line)) => Check::Error { code: code.into(), line: Some(number(line)?) },
        None => Check::Error { code: text.into(), line: None },
    })
}

fn expected_value(text: &str) -> Result<ExpectedValue, String> {
    // The expression may hold a `match`, with arrows of its own.
    let (left, value) = text.rsplit_once(" => ").ok_or_else(|| format!("expected ` => ` in `{text}`"))?;
    let mut expression = left;
    let mut variables = Vec::new();
    if let Some((before, definitions)) = left.split_once(" where ") {
        expression = before;
        for definition in definitions.split(',') {
            let (name, value) = split(definition.trim(), "=")?;
            variables.push((name.into(), value.into()));
        }
    }
    Ok(ExpectedValue { expression: expression.into(), variables, value: json(value)? })
}

fn pixel(text: &str) -> Result<Check, String> {
    let (position, rest) = split(text, " ")?;
    let (x, y) = split(position, ",")?;
    let (color, tolerance) = match rest.split_once(' ') {
        Some((color, tolerance)) => (color, number(tolerance)?),
        None => (rest, DEFAULT_PIXEL_TOLERANCE),
    };
    Ok(Check::Pixel { x: number(x)?, y: number(y)?, color: hex_color(color)?, tolerance })
}

fn hex_color(text: &str) -> Result<[u8; 4], String> {
    let digits = text.strip_prefix('#').filter(|digits| matches!(digits.len(), 6 | 8));
    // Six digits are padded with an opaque alpha.
    let rgba = digits.and_then(|digits| u32::from_str_radix(&format!("{digits:f<8}"), 16).ok());
    rgba.map(u32::to_be_bytes).ok_or_else(|| format!("expected #RRGGBB or #RRGGBBAA, found `{text}`"))
}

fn same_picture(text: &str) -> Result<Check, String> {
    let (old, rest) = split(text, " => ")?;
    let (new, tolerance) = match rest.split_once(" within ") {
        Some((new, allowance)) => {
            let (tolerance, _reason) = split(allowance, " because ")?;
            (new, number(tolerance)?)
        }
        None => (rest, 0),
    };
    Ok(Check::SamePicture { old: old.into(), new: new.into(), tolerance })
}

fn split<'a>(text: &'a str, separator: &str) -> Result<(&'a str, &'a str), String> {
    text.split_once(separator).ok_or_else(|| format!("expected `{separator}` in `{text}`"))
}

fn number<T: FromStr<Err: std::fmt::Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error| format!("bad number `{text}`: {error}"))
}

fn json(text: &str) -> Result<Value, String> {
    serde_json::from_str(text).map_err(|error| format!("bad JSON `{text}`: {error}"))
}
