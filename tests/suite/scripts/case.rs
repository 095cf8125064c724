//! Reading a file of cases.
//!
//! A case starts at a line `== name`. It is a script whose `//>` comments say how it is run and what must hold:
//!
//! | Comment | Meaning |
//! |---|---|
//! | `frames N`, `args ...` | How it is run. A picture is of the last frame. |
//! | `event JSON`, `file NAME TEXT` | A line of the events file; a file beside the script. |
//! | `state JSON` | These state fields have these values. |
//! | `shapes N`, `prints TEXT` | What `eval` reports. Every console line must be listed. |
//! | `error CODE [LINE]`, `errors N` | `check` reports it; and exactly N errors in all. |
//! | `fails TEXT` | `eval` exits with 1 and says this. |
//! | `size WxH`, `pixel X,Y #RRGGBB[AA] [TOLERANCE]` | The picture, on both renderers. |
//! | `most KEY N` | This figure of the GPU's `--stats` is at most N. |
//! | `same OLD => NEW` | The picture stays the same when OLD is replaced by NEW in the script. |
//! | `shader TEXT` | The text is in the export, and in a shader that wgpu was given. |
//! | `cpu EXPR => JSON` | The expression's value. |
//! | `both EXPR where x=1, y=2 => JSON` | Its value on the CPU, and in a paint with x and y unknown until then. |
//!
//! A line `prelude TEXT` between cases puts TEXT before the first line of each case that follows.

const SETUP: [&str; 4] = ["frames", "args", "event", "file"];
const CHECKS: [&str; 13] =
    ["state", "shapes", "prints", "error", "errors", "fails", "size", "pixel", "most", "same", "shader", "cpu", "both"];

pub struct Case {
    pub name: String,
    pub script: String,
    comments: Vec<(String, String)>,
}

impl Case {
    /// What follows this word in each comment that begins with it.
    pub fn said(&self, word: &str) -> Vec<&str> {
        self.comments.iter().filter(|(said, _)| said == word).map(|(_, rest)| rest.as_str()).collect()
    }
}

pub fn read(text: &str) -> Vec<Case> {
    let (mut cases, mut prelude) = (Vec::<Case>::new(), "");
    for line in text.lines() {
        if let Some(name) = line.strip_prefix("== ") {
            cases.push(Case { name: name.into(), script: format!("{prelude} "), comments: Vec::new() });
        } else if let Some(text) = line.strip_prefix("prelude") {
            prelude = text.trim();
        } else if let Some(comment) = line.strip_prefix("//> ") {
            let (word, rest) = comment.split_once(' ').unwrap();
            assert!(SETUP.contains(&word) || CHECKS.contains(&word), "unknown comment: {line}");
            cases.last_mut().unwrap().comments.push((word.into(), rest.trim().into()));
        } else {
            cases.last_mut().unwrap().script += &format!("{line}\n");
        }
    }
    for case in &cases {
        assert!(CHECKS.iter().any(|word| !case.said(word).is_empty()), "`{}` checks nothing", case.name);
    }
    cases
}
