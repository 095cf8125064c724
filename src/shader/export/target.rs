//! The languages that a shader can be exported in.

use std::fmt;
use std::str::FromStr;

use crate::shader::wgsl::Names;
use crate::shader::{Func, Shader};

/// A language to export in. All but WGSL need the cargo feature `targets`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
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

/// A shader in some target's language.
pub struct Output {
    pub code: Vec<u8>,
    pub names: Names,
    pub entry_points: Vec<String>,
    /// For each global, its number in a language that has no groups.
    pub slots: Vec<Option<u8>>,
}

impl Target {
    /// Every target.
    pub const ALL: [Target; 6] = [Self::Wgsl, Self::Spirv, Self::Glsl, Self::Hlsl, Self::Msl, Self::Shadertoy];

    /// What the command line calls it.
    pub fn name(self) -> &'static str {
        ["wgsl", "spirv", "glsl", "hlsl", "msl", "shadertoy"][self as usize]
    }

    /// The usual ending of its files, without the dot.
    pub fn extension(self) -> &'static str {
        ["wgsl", "spv", "glsl", "hlsl", "metal", "glsl"][self as usize]
    }

    pub(super) fn write(self, shader: &Shader, main_image: Option<Func>) -> Result<Output, String> {
        let entry_points = shader.module.entry_points.iter().map(|entry| entry.name.clone()).collect();
        let wgsl =
            Output { code: shader.wgsl.clone().into(), names: shader.names.clone(), entry_points, slots: Vec::new() };
        match (self, main_image) {
            (Target::Wgsl, _) => Ok(wgsl),
            #[cfg(feature = "targets")]
            _ => super::translate::translate(shader, wgsl, self, main_image),
            #[cfg(not(feature = "targets"))]
            _ => Err(format!("the target `{self}` needs the cargo feature `targets`")),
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
