//! Names the textures in naga's GLSL, which calls each by its group, its binding and the stage that reads it.

use naga::Module;
use rustc_hash::{FxHashMap, FxHashSet};

use super::target::GlslDialect;
use super::textures::ExportedTexture;
use crate::shader::wgsl::EmittedNames;

fn is_separator(c: char) -> bool {
    !c.is_alphanumeric() && c != '_'
}

/// Gives the text with its textures renamed, and enters their names in `names`.
pub fn with_named_textures(
    text: &str,
    module: &Module,
    textures: &[ExportedTexture],
    dialect: GlslDialect,
    names: &mut EmittedNames,
) -> String {
    let mut taken: FxHashSet<String> = text.split(is_separator).map(String::from).collect();
    let mut renames = FxHashMap::default();
    let mut text = text.to_owned();
    for (index, texture) in textures.iter().enumerate() {
        let binding = module.global_variables[texture.variable].binding.expect("a texture is bound");
        let generated = |stage: &str| format!("_group_{}_binding_{}_{stage}", binding.group, binding.binding);
        let name = &mut names.globals[texture.variable.index()];
        *name = match dialect {
            GlslDialect::Desktop450 => free_name(name, &mut taken),
            GlslDialect::Es300Snippet => {
                // The host declares its own samplers.
                text = text.replace(&format!("uniform highp sampler2D {};\n\n", generated("fs")), "");
                format!("iChannel{index}")
            }
        };
        renames.extend(["vs", "fs", "cs"].map(|stage| (generated(stage), name.clone())));
    }
    let mut renamed = String::new();
    for piece in text.split_inclusive(is_separator) {
        let word = piece.trim_end_matches(is_separator);
        renamed += renames.get(word).map_or(word, String::as_str);
        renamed += &piece[word.len()..];
    }
    renamed
}

/// A name that is not in use, such as `photo_texture`. No keyword of GLSL's has that ending, but it reserves the prefix
/// `gl_` and double underscores, and has no letters beyond ASCII.
fn free_name(wanted: &str, taken: &mut FxHashSet<String>) -> String {
    let words = wanted.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = words.chain(["texture"]).collect::<Vec<_>>().join("_");
    if stem == "texture" || stem.starts_with(|c: char| c.is_ascii_digit()) || stem.to_lowercase().starts_with("gl_") {
        stem.insert_str(0, "image_");
    }
    let mut name = stem.clone();
    let mut suffix = 1;
    while !taken.insert(name.clone()) {
        suffix += 1;
        name = format!("{stem}_{suffix}");
    }
    name
}
