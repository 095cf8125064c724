//! Each built-in once: its signature, its doc line, its CPU body and its GPU lowering.

#[derive(Debug)]
pub struct Builtin {
    pub name: &'static str,
}
