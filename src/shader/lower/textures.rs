//! Binds the images of a kernel, and lowers each read of one to a call into `shaders/images.wgsl`.

use naga::{AddressSpace, BinaryOperator, Expression, ImageClass, ImageDimension, ScalarKind, TypeInner};

use super::FunctionLowering;
use super::own_point::is_one_of;
use crate::ir::{Expr, Kernel};
use crate::shader::draw::Features;
use crate::shader::{ExprHandle, GlobalHandle, ModuleBuilder};
use crate::types::{ImageFlags, ImageMember, ImageRead, Type};

impl ModuleBuilder {
    /// Declares a variable for each of a kernel's textures. They take the module's next bindings, in order.
    pub(super) fn declare_textures(&mut self, kernel: &Kernel) -> Vec<GlobalHandle> {
        let mut variables = Vec::new();
        for texture in &kernel.textures {
            let class = ImageClass::Sampled { kind: ScalarKind::Float, multi: false };
            let ty = self.unnamed_type(TypeInner::Image { dim: ImageDimension::D2, arrayed: false, class });
            let image = &kernel.program.globals[texture.input.index()].name;
            let name = if texture.mipmaps.is_some() { format!("{image}_mipmaps") } else { image.to_string() };
            variables.push(self.bound_global(&name, AddressSpace::Handle, self.next_texture, ty));
            self.next_texture.binding += 1;
        }
        variables
    }
}

impl FunctionLowering<'_> {
    pub(super) fn read_texture(&mut self, read: ImageRead, args: &[Expr]) -> ExprHandle {
        let (input, mipmaps) = Expr::texture_operands(read, args).expect("staging passes an input and constant flags");
        let find = |mipmaps| self.kernel.textures.iter().position(|it| (it.input, it.mipmaps) == (input, mipmaps));
        let texels = find(None).expect("a kernel lists the textures that it reads");
        // The image stands in for mipmaps that the read does not need, and an exported paint has them there.
        let mipmaps = find(mipmaps).unwrap_or(texels);
        let (helper, takes_mipmaps, takes_canvas) = match read {
            ImageRead::Pixel => ("image_pixel", false, false),
            ImageRead::Sample => ("image_sample", false, false),
            ImageRead::At => ("image_at", false, true),
            ImageRead::SampleLevel => ("image_sample_level", true, false),
            ImageRead::Stretched => ("image_stretched", true, true),
            ImageRead::Backdrop => ("image_backdrop", true, true),
        };
        let mut values = vec![self.body.global(self.textures[texels])];
        if takes_mipmaps {
            values.push(self.body.global(self.textures[mipmaps]));
        }
        values.push(self.expr(&args[ImageMember::Size.index()]));
        let flags = args[ImageMember::Flags.index()].as_constant().map_or(0.0, |slots| slots[0]);
        let mut flags = self.named_flags(ImageFlags::from_slot(flags));
        let is_own_point =
            self.own_point.is_some_and(|locals| is_one_of(&args[ImageMember::Flags.index() + 1], locals));
        if is_own_point && matches!(read, ImageRead::At | ImageRead::Backdrop) {
            flags = self.with_aligned_flag(flags, self.textures[texels]);
        }
        values.push(flags);
        let operands = self.exprs(&args[ImageMember::Flags.index() + 1..]);
        let point = operands[0];
        values.extend(operands);
        if takes_canvas {
            let canvas_fractions = self.module.import_function("canvas_fractions");
            values.push(self.call(canvas_fractions, Vec::new()));
        }
        if takes_canvas && takes_mipmaps {
            let pixel_steps = self.module.import_function("pixel_steps");
            values.push(self.call(pixel_steps, vec![point]));
        }
        let helper = self.module.image_helper(helper);
        self.call(helper, values)
    }

    /// Lets the renderer turn off blending for a texture that it finds to be [aligned](Features::aligned).
    fn with_aligned_flag(&mut self, flags: ExprHandle, texture: GlobalHandle) -> ExprHandle {
        let binding = self.module.module.global_variables[texture].binding.map(|bound| bound.binding);
        let Some(binding) = binding.filter(|&binding| Features::aligned(binding).is_some()) else { return flags };
        let Some(aligned_flag) = self.module.try_import_function("aligned_flag") else { return flags };
        let binding = self.uint(binding);
        let aligned = self.call(aligned_flag, vec![binding]);
        self.binary(BinaryOperator::InclusiveOr, flags, aligned)
    }

    /// Flags as a person would write them, such as `REPEAT | NEAREST`. The edges come first, and always have a name.
    fn named_flags(&mut self, flags: ImageFlags) -> ExprHandle {
        let named = |lowering: &mut Self, name| {
            let constant = lowering.module.image_constant(name);
            lowering.push(Expression::Constant(constant))
        };
        let mut value = match (flags & ImageFlags::EDGES).iter_names().next() {
            Some((name, _)) => named(self, name),
            None => self.constant(&Type::UINT, &[0.0], Some(&"CLAMP".into())),
        };
        for (name, _) in (flags - ImageFlags::EDGES - ImageFlags::PRESENT).iter_names() {
            let flag = named(self, name);
            value = self.binary(BinaryOperator::InclusiveOr, value, flag);
        }
        value
    }
}
