//! Shapes, the canvas and input.

use super::Cpu::{self, Each1, Native, Pure};
use super::{
    Builtin, Effect, Elimination, Gpu, ImageOp, Instruction, Intrinsic, NativeCall, ParamRole, Sugar, origin_named, row,
};
use crate::heap::{Fault, ObjectFlags, number_text};
use crate::limits;
use crate::types::{Origin, PathVerb, STATE, ShapeKind, ShapeValue};

pub fn rows() -> Vec<Builtin> {
    let shape = |signature, doc, kind| row(signature, doc, Cpu::Sugar(Sugar::Shape(kind)));
    let setting = |signature, doc, body| row(signature, doc, Native(body)).effect(Effect::External);
    vec![
        shape(
            "shapes::circle(center: vec2, radius: float) -> circle",
            "A circle. Every shape takes `color:`, `stroke:`, `weight:`, `cap:`, `join:`, `dash:`, `render:` and `blend:`.",
            ShapeKind::Circle,
        ),
        shape("shapes::circle(x: float, y: float, radius: float) -> circle", "A circle.", ShapeKind::Circle),
        shape(
            "shapes::rect(pos: vec2, size: vec2) -> rect",
            "A rectangle. `origin:` says which point of it `pos` is, and `radius:` rounds its corners.",
            ShapeKind::Rect,
        ),
        shape("shapes::rect(x: float, y: float, width: float, height: float) -> rect", "A rectangle.", ShapeKind::Rect),
        shape("shapes::line(from: vec2, to: vec2) -> line", "A straight line.", ShapeKind::Line),
        shape("shapes::line(x1: float, y1: float, x2: float, y2: float) -> line", "A straight line.", ShapeKind::Line),
        shape("shapes::point(pos: vec2) -> point", "A dot as wide as the stroke.", ShapeKind::Point),
        shape("shapes::point(x: float, y: float) -> point", "A dot as wide as the stroke.", ShapeKind::Point),
        shape("shapes::ellipse(center: vec2, radii: vec2) -> ellipse", "An ellipse.", ShapeKind::Ellipse),
        shape(
            "shapes::ellipse(x: float, y: float, rx: float, ry: float) -> ellipse",
            "An ellipse.",
            ShapeKind::Ellipse,
        ),
        shape("shapes::triangle(a: vec2, b: vec2, c: vec2) -> triangle", "A triangle.", ShapeKind::Triangle),
        shape(
            "shapes::triangle(x1: float, y1: float, x2: float, y2: float, x3: float, y3: float) -> triangle",
            "A triangle.",
            ShapeKind::Triangle,
        ),
        shape(
            "shapes::arc(center: vec2, radius: float, from: float, to: float) -> arc",
            "Part of a circle, in degrees from +x toward +y. Its fill is a slice, and its stroke just the curve.",
            ShapeKind::Arc,
        )
        .role(2, ParamRole::Degrees)
        .role(3, ParamRole::Degrees),
        shape(
            "shapes::arc(x: float, y: float, radius: float, from: float, to: float) -> arc",
            "Part of a circle.",
            ShapeKind::Arc,
        )
        .role(3, ParamRole::Degrees)
        .role(4, ParamRole::Degrees),
        shape(
            "shapes::polygon(points: list[vec2]) -> polygon",
            "A closed outline, which may cross itself.",
            ShapeKind::Polygon,
        ),
        shape("shapes::shape(points: list[vec2]) -> polygon", "Another name for `polygon`.", ShapeKind::Polygon),
        shape("shapes::polyline(points: list[vec2]) -> polyline", "An open line through points.", ShapeKind::Polyline),
        shape(
            "shapes::curve(points: list[vec2]) -> curve",
            "A smooth open line through every point.",
            ShapeKind::Curve,
        ),
        shape(
            "shapes::text(pos: vec2, content: string, size: float) -> text_shape",
            "Text. `origin:` says which point of it `pos` is, by default `left`. With no `font:` it is monospaced.",
            ShapeKind::Text,
        ),
        shape("shapes::text(x: float, y: float, content: string, size: float) -> text_shape", "Text.", ShapeKind::Text),
        shape("shapes::path(start: vec2) -> path", "The start of a path of lines and curves.", ShapeKind::Path),
        row(
            "path.line_to(to: vec2) -> path",
            "Goes on in a straight line.",
            Native(|call| extend_path(call, PathVerb::Line)),
        ),
        row(
            "path.quad_to(control: vec2, to: vec2) -> path",
            "Goes on along a quadratic curve.",
            Native(|call| extend_path(call, PathVerb::Quadratic)),
        ),
        row(
            "path.cubic_to(first: vec2, second: vec2, to: vec2) -> path",
            "Goes on along a cubic curve.",
            Native(|call| extend_path(call, PathVerb::Cubic)),
        ),
        row(
            "path.move_to(to: vec2) -> path",
            "Starts another contour. One that runs the other way round makes a hole.",
            Native(|call| extend_path(call, PathVerb::Move)),
        ),
        row(
            "path.close() -> path",
            "Joins the end to the contour's start.",
            Native(|call| extend_path(call, PathVerb::Close)),
        ),
        row(
            "shape.in(dx: float, dy: float) -> vec2",
            "A point at this offset from the shape's first point.",
            Cpu::Sugar(Sugar::Offset),
        ),
        row(
            "render::stroke(width: float) -> render_mode",
            "Draws the edge, this many canvas pixels wide.",
            Each1(|width| width.max(0.0)),
        )
        .helper("stroke")
        .intrinsic(Intrinsic::StrokeMode),
        setting(
            "coords::resolution(width: float, height: float)",
            "Sets the canvas's size, and makes the units pixels.",
            resolution,
        ),
        setting(
            "coords::origin(place: origin)",
            "Puts (0, 0) at this place, for the shapes pushed from now on. It also takes a name, as `\"center\"`.",
            |call| {
                call.world.settings.origin = Some(Origin::from_slot(call.args[0]));
                Ok(())
            },
        ),
        setting("canvas::background(fill: color)", "Sets the colour under everything.", |call| {
            call.world.settings.background = call.args.try_into().ok();
            Ok(())
        })
        .role(0, ParamRole::DrawnColor)
        .intrinsic(Intrinsic::ColorBackground),
        row(
            "canvas::background(paint: fn(vec2) -> color)",
            "Paints every pixel under everything.",
            Cpu::Instruction(Instruction::PaintBackground),
        )
        .intrinsic(Intrinsic::PaintBackground)
        .effect(Effect::External),
        row(
            "canvas::background(picture: image)",
            "Stretches a picture over the canvas, under everything.",
            Cpu::Sugar(Sugar::Backdrop),
        ),
        row(
            "canvas::clear(fill: color)",
            "Paints the whole canvas, over all that has been drawn so far. A faint colour fades it.",
            Cpu::Instruction(Instruction::Clear),
        )
        .role(0, ParamRole::DrawnColor)
        .effect(Effect::External),
        setting("canvas::persist(keep: bool)", "Whether each frame is drawn over the last.", |call| {
            call.world.settings.persist = call.args[0] != 0.0;
            Ok(())
        })
        .intrinsic(Intrinsic::Persist)
        .with_history(),
        setting("canvas::resizable(follow: bool)", "Whether the canvas is as large as the window.", |call| {
            call.world.settings.is_resizable = call.args[0] != 0.0;
            Ok(())
        }),
        setting("canvas::cursor(show: bool)", "Whether the pointer shows over the canvas.", |call| {
            call.world.settings.hides_cursor = call.args[0] == 0.0;
            Ok(())
        }),
        row(
            "canvas::previous(p: vec2) -> color",
            "In GPU code, the last frame's colour at a position.",
            Cpu::Instruction(Instruction::Image(ImageOp::Previous)),
        )
        .gpu(Gpu::Previous)
        .with_history(),
        setting(
            "Input.held(key: string) -> bool",
            "Whether a key is down, or a button such as `\"mouse_right\"`.",
            |call| call.set_result(call.world.keys_down.iter().any(|key| key == call.text(1))),
        )
        .role(1, ParamRole::KeyName),
        row(
            "State.len() -> float",
            "The number of fields in the state.",
            Native(|call| call.set_result(call.definitions.structs[STATE as usize].fields.len() as f64)),
        ),
        row("State.keys() -> list[string]", "The names of the state's fields, sorted.", Native(state_keys)),
        row(
            "(to origin)(name: string) -> origin",
            "",
            Native(|call| call.set_result(origin_named(call.text(0)).map_err(Fault::new)?)),
        )
        .intrinsic(Intrinsic::ToOrigin),
        row("(tag)(function: T) -> float", "", Native(|call| call.set_result(call.heap.tag(call.args[0]))))
            .intrinsic(Intrinsic::ObjectTag),
        row("(copy points)(points: list[vec2]) -> list[vec2]", "", Native(copy_points))
            .intrinsic(Intrinsic::CopyPoints),
        row("(first point)(points: list[vec2]) -> vec2", "", Native(first_point)).intrinsic(Intrinsic::FirstPoint),
        row("(dash pattern)(lengths: list[float]) -> vec2", "", Native(dash_pattern))
            .intrinsic(Intrinsic::DashPattern)
            .eliminated(Elimination::Hoisted),
        row("(trip count)(start: float, end: float, step: float, inclusive: bool) -> float", "", Pure(trip_count))
            .intrinsic(Intrinsic::TripCount)
            .eliminated(Elimination::Hoisted),
    ]
}

fn resolution(call: &mut NativeCall) -> Result<(), Fault> {
    let [width, height] = [call.args[0].round(), call.args[1].round()];
    let asked = || format!("{} x {}", number_text(call.args[0]), number_text(call.args[1]));
    if !(width >= 1.0 && height >= 1.0) {
        return Err(Fault::new(format!("a canvas must be at least 1 x 1 pixels, not {}", asked())));
    }
    if width.max(height) > limits::CANVAS_SIDE.into() {
        return Err(Fault::Limit(format!(
            "a canvas of {} passes the limit of {} pixels a side",
            asked(),
            limits::CANVAS_SIDE
        )));
    }
    call.world.settings.resolution = Some((width as u32, height as u32));
    Ok(())
}

fn state_keys(call: &mut NativeCall) -> Result<(), Fault> {
    let mut names: Vec<&str> =
        call.definitions.structs[STATE as usize].fields.iter().map(|field| &*field.name).collect();
    names.sort_unstable();
    let list = call.list_of_texts(names.into_iter())?;
    call.set_result(list)
}

/// A shape keeps its own copy of its points, so that changing the list does not change it.
fn copy_points(call: &mut NativeCall) -> Result<(), Fault> {
    let copy = call.heap.copy(call.args[0], 0..call.heap.slots(call.args[0]).len())?;
    call.heap.add_flags(copy, ObjectFlags::SHARED);
    call.set_result(copy)
}

fn first_point(call: &mut NativeCall) -> Result<(), Fault> {
    call.out.copy_from_slice(call.heap.slots(call.args[0]).get(..2).unwrap_or(&[0.0; 2]));
    Ok(())
}

fn dash_pattern(call: &mut NativeCall) -> Result<(), Fault> {
    let pattern = match *call.heap.slots(call.args[0]) {
        [] => [0.0; 2],
        [both] => [both; 2],
        [on, off] => [on, off],
        ref more => return Err(Fault::new(format!("`dash:` takes two lengths, but got {}", more.len()))),
    };
    call.out.copy_from_slice(&pattern);
    Ok(())
}

/// Paths are values, yet building one takes linear time: a path knows how much of its segment list is its own,
/// and the first path to go on from the end of a list shares it.
fn extend_path(call: &mut NativeCall, verb: PathVerb) -> Result<(), Fault> {
    let mut path = *ShapeValue::from_slots(call.args);
    let points = &call.args[ShapeValue::SLOTS..];
    let own_slots = path.extent[0] as usize;
    let shared_slots = call.heap.slots(path.data).len();
    if own_slots == 0 || own_slots != shared_slots {
        path.data = call.heap.copy(path.data, 0..own_slots.min(shared_slots))?;
    }
    let slots = call.heap.resize(path.data, 1 + points.len())?;
    slots.push(verb.to_slot());
    slots.extend_from_slice(points);
    path.extent[0] = slots.len() as f64;
    call.out.copy_from_slice(path.slots());
    Ok(())
}

/// How often `for let i = start; i < end; i += step` runs; infinite if it never ends.
fn trip_count(args: &[f64], out: &mut [f64]) {
    /// Beyond this many steps, a loop's own rounding is not worth following.
    const FOLLOWED: f64 = 100_000.0;
    let (start, end, step, inclusive) = (args[0], args[1], args[2], args[3] != 0.0);
    let runs = |i: &f64| *i < end || inclusive && *i == end;
    let steps = (end - start) / step;
    out[0] = if !runs(&start) {
        0.0
    } else if step <= 0.0 || steps.is_nan() {
        f64::INFINITY
    } else if (step.fract() != 0.0 || start.fract() != 0.0) && steps < FOLLOWED && (steps - steps.round()).abs() < 1e-6
    {
        // Ten steps of 0.1 fall just short of 1, so an ordinary loop runs once more. This one must too.
        std::iter::successors(Some(start), |i| Some(i + step)).take(steps as usize + 2).take_while(runs).count() as f64
    } else if inclusive {
        steps.floor() + 1.0
    } else {
        steps.ceil()
    };
}
