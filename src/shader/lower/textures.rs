//! Binds the images of a kernel, and lowers each read of one to a call into `shaders/images.wgsl`.

use naga::{AddressSpace, ImageClass, ImageDimension, ScalarKind, TypeInner};

use super::FunctionLowering;
use crate::ir::{Expr, Kernel};
use crate::shader::{ExprHandle, GlobalHandle, ModuleBuilder};
use crate::types::{ImageFlags, ImageMember, ImageRead};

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
        let mut texture = |mipmaps| {
            let index = self.kernel.textures.iter().position(|it| (it.input, it.mipmaps) == (input, mipmaps));
            let variable = self.textures[index.expect("a kernel lists the textures that it reads")];
            self.body.global(variable)
        };
        let (helper, takes_mipmaps, takes_canvas) = match read {
            ImageRead::Pixel => ("image_pixel", false, false),
            ImageRead::Sample => ("image_sample", false, false),
            ImageRead::At => ("image_at", false, true),
            ImageRead::SampleLevel => ("image_sample_level", true, false),
            ImageRead::Stretched => ("image_stretched", true, true),
            ImageRead::Backdrop => ("image_backdrop", true, true),
        };
        let mut values = vec![texture(None)];
        if takes_mipmaps {
            // A read that needs none never looks at this operand, and is given the image again.
            values.push(texture(mipmaps));
        }
        values.push(self.expr(&args[ImageMember::Size.index()]));
        let flags = args[ImageMember::Flags.index()].as_constant().map_or(0.0, |slots| slots[0]);
        values.push(self.uint((ImageFlags::from_slot(flags) - ImageFlags::PRESENT).bits().into()));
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
}
