//! The images that an export reads: which texture stands for each, and what a host must put in it.
//!
//! The renderer binds an image and its mipmaps as two textures, and the export of a whole sketch does the same. Other
//! engines keep mipmaps in the image's own texture, so that is where an exported paint reads them.

use super::BoundKernel;
use crate::frame::{ImageRef, mipmap_levels};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, GlobalId, Kernel, Texture};
use crate::shader::lower::KernelUsage;
use crate::shader::{GlobalHandle, InputLayout, ModuleBuilder, TypeHandle};
use crate::source::Span;
use crate::types::{ImageFlags, ImageMember, Mipmaps, Name};

/// A place where a kernel reads an image.
pub struct TextureRead {
    pub span: Span,
    /// The input that stands for the image's pixels.
    pub pixels: GlobalId,
    /// The input that holds its size.
    size: Option<GlobalId>,
    flags: ImageFlags,
    mipmaps: Option<Mipmaps>,
}

impl TextureRead {
    /// Every read in the functions that a shader needs.
    pub fn all_in(kernel: &Kernel) -> Vec<TextureRead> {
        let mut reads = Vec::new();
        let functions = kernel.program.functions.iter().zip(KernelUsage::of(kernel).functions);
        for (function, _) in functions.filter(|(_, is_used)| *is_used) {
            walk::each(&function.body, &mut |node| {
                if let Node::Expr(expr) = node {
                    reads.extend(TextureRead::of(expr));
                }
            });
        }
        reads
    }

    fn of(expr: &Expr) -> Option<TextureRead> {
        let (pixels, mipmaps) = expr.as_texture_read()?;
        let ExprKind::Builtin(_, args) = &expr.kind else { return None };
        let size = if let ExprKind::Global(size) = args[ImageMember::Size.index()].kind { Some(size) } else { None };
        let flags = ImageFlags::from_slot(args[ImageMember::Flags.index()].as_constant()?[0]);
        Some(TextureRead { span: expr.span, pixels, size, flags, mipmaps })
    }
}

/// A copy of a kernel that has one texture for each image that it reads, and so finds the mipmaps there too.
pub fn with_one_texture_per_image(kernel: &Kernel, reads: &[TextureRead]) -> Kernel {
    let is_kept =
        |texture: &Texture| texture.mipmaps.is_none() && reads.iter().any(|read| read.pixels == texture.input);
    Kernel {
        textures: kernel.textures.iter().copied().filter(is_kept).collect(),
        program: kernel.program.clone(),
        entries: kernel.entries.clone(),
        initial_values: kernel.initial_values.clone(),
        paints: kernel.paints.clone(),
        warps: kernel.warps.clone(),
        ..*kernel
    }
}

/// Whether any of these reads needs mipmaps.
pub fn needs_mipmaps(reads: &[TextureRead]) -> bool {
    reads.iter().any(|read| read.mipmaps.is_some())
}

/// Which levels of an image a texture holds.
#[derive(Clone, Copy)]
pub enum Levels {
    Image,
    ImageAndMipmaps(Mipmaps),
    /// The first is half the size of the image.
    Mipmaps(Mipmaps),
}

/// A texture that the host must bind.
pub struct ExportedTexture {
    pub variable: GlobalHandle,
    /// The script's path to the image.
    pub name: Name,
    /// What it holds in the exported frame.
    pub image: ImageRef,
    pub levels: Levels,
    /// The flags for the edges and the filter, of each way in which it is read.
    pub sampling: Vec<ImageFlags>,
    /// The input that holds the image's size.
    pub size_input: Option<GlobalId>,
    /// The struct and the member that the host writes that size to.
    pub size_member: Option<(TypeHandle, usize)>,
}

impl ExportedTexture {
    /// Describes the textures of a kernel. `variables` gives the variable of each in turn.
    pub fn all_of(bound: BoundKernel, variables: impl IntoIterator<Item = GlobalHandle>) -> Vec<ExportedTexture> {
        let kernel = bound.kernel;
        let reads = TextureRead::all_in(kernel);
        let describe = |(texture, variable): (&Texture, GlobalHandle)| {
            let reads = || reads.iter().filter(|read| read.pixels == texture.input);
            let is_bound_apart = |kind| kernel.textures.contains(&Texture { mipmaps: Some(kind), ..*texture });
            let own_mipmaps = reads().filter_map(|read| read.mipmaps).find(|&kind| !is_bound_apart(kind));
            let levels = texture.mipmaps.map(Levels::Mipmaps).or(own_mipmaps.map(Levels::ImageAndMipmaps));
            let mut sampling: Vec<_> =
                reads().map(|read| read.flags & (ImageFlags::EDGES | ImageFlags::NEAREST)).collect();
            sampling.sort_unstable_by_key(ImageFlags::bits);
            sampling.dedup();
            ExportedTexture {
                variable,
                name: kernel.program.globals[texture.input.index()].name.clone(),
                image: bound.images[bound.values[texture.slot] as usize].clone(),
                levels: levels.unwrap_or(Levels::Image),
                sampling,
                size_input: reads().find_map(|read| read.size),
                size_member: None,
            }
        };
        kernel.textures.iter().zip(variables).map(describe).collect()
    }

    /// Records where its size is, in the struct that its kernel's inputs have.
    pub fn find_size_in(&mut self, struct_ty: TypeHandle, layout: &InputLayout) {
        let member = layout.fields.iter().position(|field| Some(field.input) == self.size_input);
        self.size_member = member.map(|member| (struct_ty, member));
    }

    pub fn is_scaled(&self) -> bool {
        self.image.flags.contains(ImageFlags::SCALED)
    }

    pub fn is_premultiplied(&self) -> bool {
        self.image.flags.contains(ImageFlags::PREMULTIPLIED)
    }

    /// How many levels it has, if a scaled image has one texel for each pixel.
    pub fn level_count(&self) -> u32 {
        match self.levels {
            Levels::Image => 1,
            Levels::ImageAndMipmaps(_) => self.image.size.max_element().ilog2() + 1,
            Levels::Mipmaps(_) => mipmap_levels(self.image.size),
        }
    }

    /// What to put in it, as a sentence that is safe in a line comment.
    pub fn description(&self) -> String {
        let (width, height) = self.image.size.into();
        let content = match &self.image.file {
            Some(path) => format!("The file {path:?}, of {width} x {height} pixels"),
            None if self.is_scaled() => "An image of the script's that covers the canvas, at any resolution".into(),
            None => format!("An image of the script's, of {width} x {height} pixels"),
        };
        let alpha = if self.is_premultiplied() { "premultiplied" } else { "straight" };
        let adjective = |kind| match kind {
            Mipmaps::Plain => "",
            Mipmaps::Drawn => "premultiplied ",
        };
        match self.levels {
            Levels::Image => format!("{content}, with {alpha} alpha."),
            Levels::ImageAndMipmaps(kind) => format!("{content}, with {alpha} alpha and {}mipmaps.", adjective(kind)),
            Levels::Mipmaps(kind) => {
                format!("The {}mipmaps of `{}`, from half its size down.", adjective(kind), self.printable_name())
            }
        }
    }

    /// Its name, with nothing that could end a line comment.
    pub fn printable_name(&self) -> String {
        self.name.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ")
    }

    /// Puts its description above its declaration in the WGSL.
    pub fn document(&self, module: &mut ModuleBuilder) {
        let comments = &mut module.module.doc_comments.get_or_insert_default().global_variables;
        comments.insert(self.variable, vec![format!("/// {}", self.description())]);
    }
}
