//! Makes a failing program shorter, by removing statements and operations for as long as it still fails.

use std::ops::Range;

/// How many more brackets a text opens than it closes.
fn nesting(text: &str) -> isize {
    text.matches(['(', '[', '{']).count() as isize - text.matches([')', ']', '}']).count() as isize
}

/// Whether a line is a whole assignment or call, without which the program is still well typed.
pub fn is_simple_statement(line: &str) -> bool {
    let declares = ["let ", "const ", "gpu ", "fn ", "return", "}"].iter().any(|start| line.starts_with(start));
    !declares && !line.contains("=> { return") && nesting(line) == 0
}

/// From the start of each line to the end of the line that closes its brackets.
fn statements(source: &str) -> Vec<Range<usize>> {
    let starts: Vec<_> = [0].into_iter().chain(source.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let statement = |&start: &usize| {
        starts.iter().find(|&&end| end > start && nesting(&source[start..end]) <= 0).map(|&end| start..end)
    };
    starts.iter().filter_map(statement).filter(|range| nesting(&source[range.clone()]) == 0).collect()
}

/// Each pair of parentheses, with the name of the function that it calls, if any. A method's are left out.
fn groups(source: &str) -> Vec<Range<usize>> {
    let mut open = Vec::new();
    let mut groups = Vec::new();
    for (at, bracket) in source.match_indices(['(', ')']) {
        if bracket == "(" {
            let before = source[..at].trim_end_matches(|it: char| it.is_alphanumeric() || it == '_');
            open.push((!before.ends_with('.')).then_some(before.len()));
        } else {
            groups.extend(open.pop().flatten().map(|start| start..at + 1));
        }
    }
    groups.sort_by_key(|group| group.start);
    groups
}

/// Each way to make a program shorter, as a range and its replacement. Most give one that does not compile.
fn edits(source: &str) -> Vec<(Range<usize>, &str)> {
    let mut edits = Vec::new();
    for statement in statements(source).into_iter().rev() {
        edits.push((statement.clone(), ""));
        let inner = source[statement.clone()].trim_end().split_once('\n').and_then(|(_, rest)| rest.strip_suffix('}'));
        edits.extend(inner.map(|inner| (statement, inner)));
    }
    let groups = groups(source);
    for group in &groups {
        let inner = groups.iter().filter(|inner| group.start < inner.start && inner.end < group.end);
        // A group that is followed or reduced by a remainder may be too large to stand without it.
        let is_reduction = source[group.clone()].starts_with("mod") || source[group.clone()].contains('%');
        let inner = inner.filter(|_| !is_reduction).take(4).map(|inner| &source[inner.clone()]);
        let shorter = ["1", "1u", "true", "false"].into_iter().chain(inner).filter(|it| it.len() < group.len());
        edits.extend(shorter.map(|replacement| (group.clone(), replacement)));
    }
    edits
}

pub fn shrink(mut source: String, mut still_fails: impl FnMut(&str) -> bool) -> String {
    // After an edit, the search goes on from where it was, since the edits before it have just been tried.
    let mut next = 0;
    let mut has_shrunk = false;
    loop {
        let edits = edits(&source);
        let apply =
            |(range, text): &(Range<usize>, &str)| [&source[..range.start], text, &source[range.end..]].concat();
        match edits.iter().map(apply).enumerate().skip(next).find(|(_, shorter)| still_fails(shorter)) {
            Some((at, shorter)) => (source, next, has_shrunk) = (shorter, at, true),
            None if has_shrunk => (next, has_shrunk) = (0, false),
            None => return source,
        }
    }
}

#[test]
fn shrinking_keeps_only_what_the_failure_needs() {
    let source = "let a = 1\nif (a > 0) {\nlet b = 2\nfault(max(a, (b + 3)))\n}\nlet c = 3\n";
    assert_eq!(shrink(source.into(), |it| it.contains("fault(") && it.contains("(b + 3)")), "fault((b + 3))\n");
}
