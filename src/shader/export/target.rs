//! The languages that a shader can be exported in. All that the exporter knows about one is its [`TargetInfo`].

use std::fmt;
use std::str::FromStr;

/// A language to export in. All but WGSL need the cargo feature `targets`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(test, derive(strum::VariantArray))]
#[non_exhaustive]
pub enum Target {
    /// WebGPU's language.
    #[default]
    Wgsl,
    /// SPIR-V 1.0 for Vulkan, as little-endian bytes.
    Spirv,
    /// GLSL 4.50.
    Glsl,
    /// HLSL for shader model 5.1.
    Hlsl,
    /// The Metal Shading Language, 2.1.
    Msl,
    /// GLSL ES 3.00 with a `mainImage`.
    Shadertoy,
}

pub struct TargetInfo {
    name: &'static str,
    extension: &'static str,
    /// The back end of naga's that writes it. WGSL has none, as our own printer has already written it.
    pub backend: Option<NagaBackend>,
    pub host: TargetHost,
}

#[derive(Clone, Copy)]
pub enum NagaBackend {
    Spirv,
    Glsl(GlslDialect),
    Hlsl,
    Msl,
}

#[derive(Clone, Copy)]
pub enum GlslDialect {
    Desktop450,
    /// GLSL ES 3.00, as text to go inside a host's own shader. It has no `#version` line and no bindings.
    Es300Snippet,
}

/// What loads the exported code.
#[derive(Clone, Copy)]
pub enum TargetHost {
    /// A program that makes a pipeline from the entry points, and binds what the reflection lists.
    Pipeline,
    /// Shadertoy, which calls `mainImage` for each pixel. It has no vertex stage and no bindings of one's own.
    Shadertoy,
}

impl Target {
    /// Every target.
    pub const ALL: [Target; 6] = [Self::Wgsl, Self::Spirv, Self::Glsl, Self::Hlsl, Self::Msl, Self::Shadertoy];

    pub(crate) fn info(self) -> TargetInfo {
        use NagaBackend::{Glsl, Hlsl, Msl, Spirv};
        let (name, extension, backend, host) = match self {
            Self::Wgsl => ("wgsl", "wgsl", None, TargetHost::Pipeline),
            Self::Spirv => ("spirv", "spv", Some(Spirv), TargetHost::Pipeline),
            Self::Glsl => ("glsl", "glsl", Some(Glsl(GlslDialect::Desktop450)), TargetHost::Pipeline),
            Self::Hlsl => ("hlsl", "hlsl", Some(Hlsl), TargetHost::Pipeline),
            Self::Msl => ("msl", "metal", Some(Msl), TargetHost::Pipeline),
            Self::Shadertoy => ("shadertoy", "glsl", Some(Glsl(GlslDialect::Es300Snippet)), TargetHost::Shadertoy),
        };
        TargetInfo { name, extension, backend, host }
    }

    /// What the command line calls it.
    pub fn name(self) -> &'static str {
        self.info().name
    }

    /// The usual ending of its files, without the dot.
    pub fn extension(self) -> &'static str {
        self.info().extension
    }

    /// Whether its code is text, and not binary.
    pub(crate) fn is_text(self) -> bool {
        match self.info().backend {
            None | Some(NagaBackend::Glsl(_) | NagaBackend::Hlsl | NagaBackend::Msl) => true,
            Some(NagaBackend::Spirv) => false,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Target {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let unknown =
            || format!("there is no target `{name}`; choose one of {}", Target::ALL.map(Target::name).join(", "));
        Target::ALL.into_iter().find(|target| target.name() == name).ok_or_else(unknown)
    }
}

#[cfg(test)]
mod tests {
    use strum::VariantArray;

    use super::Target;

    /// `ALL` is written out, because deriving it would make strum a part of the public API.
    #[test]
    fn all_lists_every_target() {
        assert_eq!(Target::ALL, Target::VARIANTS);
    }
}
