//! Rewrites naga's HLSL with plain initialiser lists. Microsoft's compilers take either form, but glslang, which
//! Vulkan engines use, can neither cast zero to an array nor call a function in a global's initialiser.

pub fn with_plain_initialisers(text: &str) -> String {
    let mut rewritten = String::new();
    for line in text.lines() {
        let line = without_array_cast(line).unwrap_or_else(|| line.into());
        let declares_global = line.starts_with("static ");
        rewritten += &if declares_global { without_calls(&line) } else { line };
        rewritten.push('\n');
    }
    rewritten
}

/// Rewrites a line such as `float a[2] = (float[2])0;` or `return (float[2])0;` to list each zero.
fn without_array_cast(line: &str) -> Option<String> {
    let (start, ty) = line.strip_suffix("])0;")?.rsplit_once('(')?;
    let (element, length) = ty.split_once('[')?;
    let zeros = vec![format!("({element})0"); length.parse().ok()?].join(", ");
    Some(match start.strip_suffix("return ") {
        Some(indent) => format!("{indent}{element} zeros[{length}] = {{ {zeros} }};\n{indent}return zeros;"),
        None => format!("{start}{{ {zeros} }};"),
    })
}

/// `ConstructBall(1.0, 2.0)` becomes `{1.0, 2.0}`, and `ZeroValueBall()` becomes `(Ball)0`.
fn without_calls(line: &str) -> String {
    let mut out = String::new();
    // The text that replaces the `)` of each bracket that is open.
    let mut closers = Vec::new();
    for character in line.chars() {
        match character {
            '(' => {
                let start = out.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
                let callee = out.split_off(start);
                let (opener, closer) = match callee.strip_prefix("ZeroValue") {
                    Some(ty) if !ty.starts_with("array") => (format!("({ty}"), ")0"),
                    _ if callee.starts_with("Construct") => ("{".into(), "}"),
                    _ => (callee + "(", ")"),
                };
                out += &opener;
                closers.push(closer);
            }
            ')' => out += closers.pop().unwrap_or(")"),
            _ => out.push(character),
        }
    }
    out
}
