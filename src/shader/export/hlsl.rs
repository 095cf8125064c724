//! Respells naga's HLSL with plain initialiser lists. Microsoft's compilers take either form, but glslang, which
//! Vulkan engines use, can neither cast zero to an array nor call a function in a global's initialiser.

pub fn with_plain_initialisers(text: &str) -> String {
    let respelt = |line: &str| {
        let line = zeroed_array(line).unwrap_or_else(|| line.into());
        (if line.starts_with("static ") { without_calls(&line) } else { line }) + "\n"
    };
    text.lines().map(respelt).collect()
}

/// `float a[2] = (float[2])0;` and `return (float[2])0;`
fn zeroed_array(line: &str) -> Option<String> {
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
    let (mut out, mut closers) = (String::new(), Vec::new());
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
