//! Images as a script holds them: a reference to pixels, with their size and the way to read them.

use bytemuck::{Pod, Zeroable};

use super::Type;

bitflags::bitflags! {
    /// How an image is stored and read. A kernel is specialised to these, so no shader tests them as it runs.
    /// `shaders/images.wgsl` has the same numbers.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct ImageFlags: u8 {
        /// A sample is the pixel that holds the point, and no blend.
        const NEAREST = 1;
        /// It is tiled past its edges. With neither this nor `MIRROR`, the edges are clamped.
        const REPEAT = 1 << 1;
        const MIRROR = 1 << 2;
        /// It is stored at the scale of the output, so it may have more or fewer texels than pixels.
        const SCALED = 1 << 3;
        /// Its texels are stored with premultiplied alpha, as drawing and blurring leave them.
        const PREMULTIPLIED = 1 << 4;
        /// Every image has this. The zeros inside a `none`, which a prelude may meet, do not.
        const PRESENT = 1 << 5;

        const EDGES = Self::REPEAT.bits() | Self::MIRROR.bits();
    }
}

impl ImageFlags {
    pub fn to_slot(self) -> f64 {
        self.bits().into()
    }

    #[inline]
    pub fn from_slot(slot: f64) -> ImageFlags {
        ImageFlags::from_bits_truncate(slot as u8)
    }
}

/// An image as it lies in the VM's registers. `nearest`, `repeat` and `mirror` change only the flags.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct ImageValue {
    /// A reference to a resource of the heap. In a kernel it is an index into the images of the layer.
    pub pixels: f64,
    pub size: [f64; 2],
    /// [`ImageFlags`].
    pub flags: f64,
}

impl ImageValue {
    pub const SLOTS: usize = size_of::<Self>() / size_of::<f64>();

    /// The image that begins at the first of these slots.
    #[inline]
    pub fn from_slots(slots: &[f64]) -> ImageValue {
        bytemuck::cast_slice(&slots[..Self::SLOTS])[0]
    }

    pub fn slots(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline]
    pub fn flags(&self) -> ImageFlags {
        ImageFlags::from_slot(self.flags)
    }
}

/// A field of [`ImageValue`], as the IR picks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::VariantArray)]
pub enum ImageMember {
    Pixels,
    Size,
    Flags,
}

impl ImageMember {
    pub fn index(self) -> usize {
        self as usize
    }

    /// Its type in the IR. A list stands for any reference to the heap.
    pub fn ty(self) -> Type {
        match self {
            ImageMember::Pixels => Type::list(Type::Float),
            ImageMember::Size => Type::VEC2,
            ImageMember::Flags => Type::Float,
        }
    }

    /// Its first slot.
    pub fn offset(self) -> usize {
        let bytes = match self {
            ImageMember::Pixels => std::mem::offset_of!(ImageValue, pixels),
            ImageMember::Size => std::mem::offset_of!(ImageValue, size),
            ImageMember::Flags => std::mem::offset_of!(ImageValue, flags),
        };
        bytes / size_of::<f64>()
    }
}

/// A way to get a colour from an image. The operands that each lists follow the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImageRead {
    /// `pixel`: a point in the image's pixels.
    Pixel,
    /// `sample`: a point from (0, 0) to (1, 1).
    Sample,
    /// The same, and then a mipmap level.
    SampleLevel,
    /// `at`: a point of the canvas.
    At,
    /// `color: picture`: the paint's point, and then the position, the size and the anchor of the shape's bounds.
    Stretched,
    /// `background(picture)`: the paint's point.
    Backdrop,
}

/// What the smaller copies of an image are averages of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mipmaps {
    /// The four numbers as they are stored, which may be data.
    Plain,
    /// The colours as they are drawn: clamped and premultiplied, so that a clear pixel lends no colour.
    Drawn,
}

impl ImageRead {
    /// The mipmaps that it needs of an image with these flags.
    pub fn mipmaps(self, flags: ImageFlags) -> Option<Mipmaps> {
        match self {
            ImageRead::Pixel | ImageRead::Sample | ImageRead::At => None,
            ImageRead::SampleLevel => Some(Mipmaps::Plain),
            ImageRead::Stretched | ImageRead::Backdrop if flags.contains(ImageFlags::NEAREST) => None,
            ImageRead::Stretched | ImageRead::Backdrop if flags.contains(ImageFlags::PREMULTIPLIED) => {
                Some(Mipmaps::Plain)
            }
            ImageRead::Stretched | ImageRead::Backdrop => Some(Mipmaps::Drawn),
        }
    }
}
