//! The elements of a document in paint order, and the masks that erase parts of them.
//!
//! SVG has no blend that erases. So all that lies under a run of erasers goes into a group, whose mask is a white page
//! with those erasers on it in black.

use std::sync::Arc;

use super::raster::image_elements;
use crate::frame::BlendMode;
use crate::limits;
use crate::render::common::Image;

/// The attribute of the group that stands for shapes which were turned into pixels.
pub const FLATTENED: &str = r#" id="flattened""#;

#[derive(Clone, Default)]
pub struct Body {
    /// The picture of the shapes under the elements, if they were under too many masks.
    flattened: Option<Arc<Image>>,
    /// It has the end tag of each mask's group. The start tags all go before it.
    elements: String,
    /// The erasers of each mask, from the innermost.
    masks: Vec<String>,
    /// Nothing has been drawn since the last eraser, so the next can share its mask.
    is_erasing: bool,
}

impl Body {
    /// Adds the elements of a shape. Those of an eraser must be black.
    pub fn add(&mut self, elements: &str, blend: BlendMode) {
        if elements.is_empty() {
            return;
        }
        if blend != BlendMode::Erase {
            self.elements += elements;
            self.is_erasing = false;
        } else if let Some(mask) = self.masks.last_mut().filter(|_| self.is_erasing) {
            *mask += elements;
        } else if !self.elements.is_empty() {
            self.start_mask(elements.to_owned());
        }
    }

    fn start_mask(&mut self, erasers: String) {
        self.elements += "</g>\n";
        self.masks.push(erasers);
        self.is_erasing = true;
    }

    /// Viewers refuse groups that are nested deeply, and need a page of memory for each. So if the last eraser made one
    /// mask too many, this drops everything under it and returns true. The caller must then give a picture of what was
    /// dropped to [`Body::set_flattened`].
    pub fn drop_if_too_deep(&mut self) -> bool {
        let is_too_deep = self.masks.len() > limits::SVG_NESTED_MASKS;
        if let Some(eraser) = self.masks.pop_if(|_| is_too_deep) {
            *self = Body::default();
            self.start_mask(eraser);
        }
        is_too_deep
    }

    /// Puts a picture of the whole page under everything.
    pub fn set_flattened(&mut self, picture: Image) {
        self.flattened = Some(Arc::new(picture));
    }

    /// The contents of the `svg` element.
    pub fn into_markup(self, (width, height): (u32, u32)) -> String {
        let page = format!(r#"x="0" y="0" width="{width}" height="{height}""#);
        let mut markup = String::new();
        for (index, erasers) in self.masks.iter().enumerate() {
            markup += &format!("<mask id=\"erase{index}\" maskUnits=\"userSpaceOnUse\" {page}>\n");
            markup += &format!("<rect {page} fill=\"#ffffff\"/>\n{erasers}</mask>\n");
        }
        for index in (0..self.masks.len()).rev() {
            markup += &format!("<g mask=\"url(#erase{index})\">\n");
        }
        if let Some(picture) = &self.flattened {
            markup += &format!("<g{FLATTENED}>\n{}</g>\n", image_elements((0, 0), picture, BlendMode::Normal));
        }
        markup + &self.elements
    }
}
