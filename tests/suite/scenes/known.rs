//! The faults that are not mended yet. Delete an entry with its fault.

use super::checks::{Check, Failure};
use super::draw::Renderer;
use super::scene::{Geometry, Mode, Scene, Shape, Step};
use super::tolerance::is_sampled;

pub struct KnownFault {
    pub name: &'static str,
    /// Whether it may be the cause when this check fails on this scene.
    pub explains: fn(Check, Renderer, &Scene) -> bool,
}

pub fn known_fault(failure: &Failure) -> Option<&'static KnownFault> {
    let (check, renderer) = failure.test;
    KNOWN_FAULTS.iter().find(|fault| check != Check::Draws && (fault.explains)(check, renderer, &failure.scene))
}

fn any(scene: &Scene, is_affected: fn(&Shape) -> bool) -> bool {
    scene.shapes.iter().any(is_affected)
}

fn is_rect(shape: &Shape) -> bool {
    matches!(shape.geometry, Geometry::Rect { .. })
}

fn has_matrix(shape: &Shape) -> bool {
    shape.steps.iter().any(|step| matches!(step, Step::Matrix(_)))
}

fn is_flat(shape: &Shape) -> bool {
    matches!(shape.geometry, Geometry::Ellipse { radii, .. } if radii.abs().max_element() > 100.0 * radii.abs().min_element())
}

fn is_squashed(shape: &Shape) -> bool {
    shape.steps.iter().any(|step| match *step {
        Step::Transform { scale, .. } => scale.abs() < 0.25,
        Step::Matrix(matrix) => matrix.stretch.abs().min_element() < 0.25,
        Step::Warp(_) => false,
    })
}

const KNOWN_FAULTS: &[KnownFault] = &[
    KnownFault {
        name: "far positions are cut to f32 before their matrix",
        explains: |_, _, scene| any(scene, Shape::is_far),
    },
    KnownFault {
        name: "text of negative size vanishes, and an accent takes a cell",
        explains: |_, _, scene| {
            any(scene, |shape| matches!(shape.geometry, Geometry::Text { .. }) && shape.canonical() != *shape)
        },
    },
    KnownFault {
        name: "a stroked shape of no width or height vanishes",
        explains: |_, _, scene| {
            any(scene, |shape| {
                shape.stroke_width().is_some()
                    && (matches!(shape.geometry, Geometry::Circle { radius: 0.0, .. })
                        || matches!(shape.geometry, Geometry::Rect { size, .. } | Geometry::Ellipse { radii: size, .. }
                            if size.element_product() == 0.0))
            })
        },
    },
    KnownFault {
        name: "an outline that ends on its start does not spin in place",
        explains: |_, _, scene| {
            any(scene, |shape| {
                shape.geometry.ends_on_its_start()
                    && shape.steps.iter().any(|step| matches!(step, Step::Transform { .. }))
            })
        },
    },
    KnownFault { name: "a warp is followed too coarsely", explains: |_, _, scene| any(scene, Shape::is_warped) },
    KnownFault {
        name: "the mitres of a rect under a matrix have no one limit",
        explains: |_, _, scene| {
            any(scene, |shape| is_rect(shape) && shape.stroke_width().is_some() && has_matrix(shape))
        },
    },
    KnownFault {
        name: "`sdf` on a polygon or a path is sampled",
        explains: |_, renderer, scene| {
            renderer == Renderer::Gpu
                && any(scene, |shape| {
                    shape.mode == Mode::Sdf && matches!(shape.geometry, Geometry::Polygon(_) | Geometry::Path { .. })
                })
        },
    },
    KnownFault {
        name: "a very long or flat ellipse is too thick, too dim or jagged",
        explains: |_, renderer, scene| {
            renderer == Renderer::Gpu
                && any(scene, |shape| {
                    matches!(shape.geometry, Geometry::Ellipse { radii, .. } if radii.abs().max_element() > 200.0)
                        || is_flat(shape)
                })
        },
    },
    KnownFault {
        name: "many faint coats do not add up",
        explains: |check, _, scene| {
            matches!(check, Check::Sum | Check::Picture) && scene.shapes.iter().any(|shape| scene.coats_of(shape) >= 30)
        },
    },
    KnownFault {
        name: "added light in floats is clamped only at the end of a frame",
        explains: |check, _, scene| {
            matches!(check, Check::Sum | Check::Picture)
                && scene.adds_light()
                && (scene.persist || scene.ground.is_translucent())
        },
    },
    KnownFault {
        name: "in SVG a stroke has holes where it is wider than its curve",
        explains: |_, renderer, scene| {
            renderer == Renderer::Svg
                && any(scene, |shape| {
                    shape.stroke_width().is_some()
                        && matches!(
                            shape.geometry,
                            Geometry::Circle { .. }
                                | Geometry::Ellipse { .. }
                                | Geometry::Path { .. }
                                | Geometry::Text { .. }
                        )
                })
        },
    },
    KnownFault {
        name: "the stroke of a rect that is scaled to nearly nothing is not the same square everywhere",
        explains: |_, _, scene| {
            any(scene, |shape| is_rect(shape) && shape.stroke_width().is_some() && is_squashed(shape))
        },
    },
    KnownFault {
        name: "a filled rect that is sheared to a sliver is too long",
        explains: |_, renderer, scene| {
            renderer == Renderer::Gpu
                && any(scene, |shape| is_rect(shape) && shape.stroke_width().is_none() && has_matrix(shape))
        },
    },
    KnownFault {
        name: "the stroke of a long, flat oval is speckled",
        explains: |_, renderer, scene| {
            renderer == Renderer::Gpu
                && any(scene, |shape| {
                    matches!(shape.geometry, Geometry::Circle { .. } | Geometry::Ellipse { .. })
                        && shape.stroke_width().is_some()
                        && (is_squashed(shape) || is_flat(shape))
                })
        },
    },
    KnownFault {
        name: "the reference renderer widens the hairline of an upright rect",
        explains: |check, _, scene| {
            let is_hairline = |shape: &Shape| shape.stroke_width().is_some_and(|width| width * scene.scale < 1.0);
            check == Check::Silhouette && scene.shapes.iter().any(|shape| is_rect(shape) && is_hairline(shape))
        },
    },
    KnownFault {
        name: "text under a singular matrix floods the picture",
        explains: |_, renderer, scene| {
            renderer == Renderer::Gpu
                && any(scene, |shape| matches!(shape.geometry, Geometry::Text { .. }) && is_squashed(shape))
        },
    },
    KnownFault {
        name: "every multisampled tile is resolved into the first",
        explains: |check, renderer, scene| {
            matches!(check, Check::Sum | Check::Picture | Check::Tiles)
                && renderer == Renderer::Gpu
                && scene.tile.is_some()
                && any(scene, |shape| is_sampled(Renderer::Gpu, shape) || shape.mode == Mode::Sdf)
        },
    },
];
