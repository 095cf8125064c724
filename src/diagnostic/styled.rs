//! Text with typed styles, for a display that is not a terminal and so has no use for escape codes.

use std::fmt;

/// The role of a piece of text. Whoever shows the text picks the colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextStyle {
    Plain,
    /// A heading or a name, which is bold where there is a bold font.
    Strong,
    /// An aside.
    Dim,
    Error,
    Warning,
    Help,
    /// What helps the reader to find a place: line numbers, secondary labels and the names of keys.
    Reference,
    /// Code that a fix adds.
    Addition,
    /// Code that a fix removes.
    Removal,
    /// A sample of an sRGB colour.
    Swatch([u8; 3]),
}

/// Text in one style, without line ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StyledSpan {
    pub style: TextStyle,
    pub text: String,
}

/// Lines of styled spans. `Display` gives the text without its styles.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StyledText {
    lines: Vec<Vec<StyledSpan>>,
}

impl StyledText {
    pub fn new(style: TextStyle, text: impl AsRef<str>) -> Self {
        StyledText::default().with(style, text)
    }

    /// Continues the last line. Each `\n` in `text` starts a new one.
    pub fn push(&mut self, style: TextStyle, text: impl AsRef<str>) {
        for (index, piece) in text.as_ref().split('\n').enumerate() {
            if index > 0 || self.lines.is_empty() {
                self.lines.push(Vec::new());
            }
            if let Some(line) = self.lines.last_mut()
                && !piece.is_empty()
            {
                line.push(StyledSpan { style, text: piece.to_owned() });
            }
        }
    }

    /// [`StyledText::push`], for a chain of calls.
    pub fn with(mut self, style: TextStyle, text: impl AsRef<str>) -> Self {
        self.push(style, text);
        self
    }

    /// Continues the last line with the first line of `other`, and adds its other lines.
    pub fn append(&mut self, other: StyledText) {
        let mut lines = other.lines.into_iter();
        if let Some(last) = self.lines.last_mut() {
            last.extend(lines.next().unwrap_or_default());
        }
        self.lines.extend(lines);
    }

    pub fn lines(&self) -> &[Vec<StyledSpan>] {
        &self.lines
    }
}

impl fmt::Display for StyledText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, line) in self.lines.iter().enumerate() {
            if index > 0 {
                f.write_str("\n")?;
            }
            for span in line {
                f.write_str(&span.text)?;
            }
        }
        Ok(())
    }
}
