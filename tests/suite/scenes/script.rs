//! Prints a scene as a script.
//!
//! Every number reaches the GPU as an argument of one of a few functions, or from a list. So the text of the shaders
//! repeats from scene to scene, and the driver seldom has to compile.

use std::collections::BTreeSet;

use glam::{DVec2, DVec4};

use super::scene::{
    Blend, Blur, Brush, Contour, Edge, Edges, Geometry, Matrix, Mode, Origin, Push, Scene, Shape, Step, Style, Warp,
};

const MATRIX: &str = "fn matrix(before: float, stretch: vec2, after: float, offset: vec2) -> mat3 {
    return mat3_translate(offset) * mat3_rotate(after) * mat3_scale(stretch.x, stretch.y) * mat3_rotate(before)
}";
const SPIN: &str = "fn spin(scale: float, degrees: float, offset: vec2) -> transform {
    return transform().scale(scale).rotate(degrees).move(offset)
}";
const RIPPLE: &str = "fn ripple(height: float, frequency: float) -> fn(vec2) -> vec2 {
    return (p: vec2) -> vec2 { return p + vec2(0, height * sin(p.x * frequency)) }
}";
const COIL: &str = "fn coil(middle: vec2, frequency: float, growth: float) -> fn(vec2) -> vec2 {
    return (p: vec2) -> vec2 {
        let q = p - middle
        return middle + vec2(cos(q.x * frequency), sin(q.x * frequency)) * (q.y + q.x * growth)
    }
}";
const FOLD: &str = "fn fold(middle: float, reach: float) -> fn(vec2) -> vec2 {
    return (p: vec2) -> vec2 { return vec2(middle + reach * sin((p.x - middle) / reach), p.y) }
}";
const FLAT: &str = "fn flat(ink: color) -> fn(vec2) -> color {
    return (p: vec2) -> color { return ink }
}";
const WAVES: &str = "fn waves(first: color, second: color, wave: vec2) -> fn(vec2) -> color {
    return (p: vec2) -> color { return lerp(first, second, 0.5 + 0.5 * sin(p.x * wave.x + p.y * wave.y)) }
}";
const ECHO: &str = "fn echo(alpha: float) -> fn(vec2) -> color {
    return (p: vec2) -> color { let last = canvas.previous(p)  return color(last.g, last.b, last.r, alpha) }
}";
const RAMP: &str = "fn ramp(corner: color, across: color, down: color, side: float) -> image {
    return images.image(side, side, p => corner + ((across - corner) * p.x + (down - corner) * p.y) / (2 * side))
}";
const SAMPLED: &str = "fn sampled(source: image) -> fn(vec2) -> color {
    return (p: vec2) -> color { return source.at(p) }
}";
const ALL_TRANSFORMS: &str =
    "for i in 0..0 { out << shapes.point(0, 0)@matrix(0, vec2(1, 1), 0, vec2(0, 0))@spin(1, 0, vec2(0, 0)) }\n";

pub fn script(scene: &Scene) -> String {
    let mut printer = Printer { unit: scene.unit(), pixel: scene.script_pixel(), ..Printer::default() };
    let mut setup = String::new();
    if !scene.has_default_canvas {
        setup += &format!("coords.resolution({}, {})\n", scene.canvas.x, scene.canvas.y);
    }
    if scene.origin != Origin::Center {
        setup += &format!("coords.origin(coords.{})\n", scene.origin);
    }
    let ground = format!("canvas.background({})\n", printer.brush(scene.ground));
    if scene.ground != Brush::BLACK && !scene.layers.holds_all {
        setup += &ground;
    }
    if scene.persist {
        setup += "canvas.persist(true)\n";
    }
    // Every shader holds all of its script's transforms. This draws nothing, and makes them the same in each script.
    if scene.shapes.iter().any(|shape| shape.is_far() || shape.steps.len() > shape.warps().count()) {
        printer.functions.extend([MATRIX, SPIN]);
        setup += ALL_TRANSFORMS;
    }
    let mut body = printer.shapes(scene, &scene.shapes, 0);
    if scene.layers.holds_all {
        body = format!("canvas.background({})\n", printer.layer(scene, &(ground + &body), scene.layers.blur));
    }
    if scene.frames > 1 {
        body = format!("fn on_update(s: State, input: Input) -> State {{\n{}    return s\n}}\n", indented(&body));
    }
    let functions: String = printer.functions.iter().map(|function| format!("{function}\n")).collect();
    let pictures: String =
        printer.pictures.iter().zip(0..).map(|(it, at)| format!("let picture{at} = {it}\n")).collect();
    format!("import canvas import coords import images import shapes\n{functions}{pictures}{setup}{body}")
}

fn indented(statements: &str) -> String {
    statements.lines().map(|line| format!("    {line}\n")).collect()
}

/// The steps that a script writes with `@`, and those after them that it writes as `with` blocks.
fn divided_steps(shape: &Shape) -> (Vec<Step>, Vec<Step>) {
    let view = shape.is_far().then(|| Step::Matrix(Matrix::translation(-shape.far_origin)));
    let mut steps = Vec::from_iter(view.into_iter().chain(shape.steps.iter().copied()));
    let fits_block = |step: &&Step| match step {
        Step::Matrix(_) => true,
        Step::Warp(_) => !has_blocks_in_loop(shape),
        Step::Transform { .. } => false,
    };
    let most = if shape.geometry == Geometry::Clear { steps.len() } else { shape.blocks };
    let blocks = steps.split_off(steps.len() - steps.iter().rev().take_while(fits_block).take(most).count());
    (steps, blocks)
}

/// A `gpu` loop that pushes one shape many times has its blocks around it instead.
fn has_blocks_in_loop(shape: &Shape) -> bool {
    shape.push == Push::InGpuLoop && shape.coats == 1
}

#[derive(Default)]
struct Printer {
    /// The scene's lengths of a unit of the script, and of a pixel of its canvas.
    unit: f64,
    pixel: f64,
    /// The definitions of the functions that were called.
    functions: BTreeSet<&'static str>,
    /// Inside a `gpu` loop, the name of the list that its numbers come from, and those so far.
    inputs: Option<(String, Vec<f64>)>,
    /// The expressions that make the pictures, which the top level names, since a `gpu` loop cannot make one.
    pictures: Vec<String>,
    /// How many runs of shapes have been pushed. It tells their variables apart.
    pushes: usize,
}

impl Printer {
    /// Pushes shapes that are all in this many layers or more.
    fn shapes(&mut self, scene: &Scene, shapes: &[Shape], depth: u32) -> String {
        let mut statements = String::new();
        for group in shapes.chunk_by(|first, second| (first.depth > depth) == (second.depth > depth)) {
            if group[0].depth > depth {
                let inside = self.shapes(scene, group, depth + 1);
                let cover = self.points(&[scene.middle(), scene.canvas.as_dvec2()], DVec2::ZERO);
                statements += &format!("out << shapes.rect({cover}, color: {})\n", self.layer(scene, &inside, None));
            } else {
                for run in Vec::from_iter(group.chunk_by(|first, second| self.share_a_loop(first, second))) {
                    statements += &self.push(run);
                }
            }
        }
        statements
    }

    /// A brush that shows what the statements draw.
    fn layer(&mut self, scene: &Scene, statements: &str, blur: Option<Blur>) -> String {
        let size =
            if scene.layers.are_sized { format!("{}, {}, ", scene.canvas.x, scene.canvas.y) } else { String::new() };
        let mut layer = format!("images.layer({size}() => {{\n{}}})", indented(statements));
        if let Some(Blur { sigma, edges }) = blur {
            layer += match edges {
                Edges::Clamp => "",
                Edges::Repeat => ".repeat()",
                Edges::Mirror => ".mirror()",
            };
            layer += &format!(".blur({})", sigma / self.pixel);
        }
        if scene.layers.are_sampled { self.call(SAMPLED, &[layer]) } else { layer }
    }

    /// The name of a picture.
    fn picture(&mut self, colors: [DVec4; 3], side: u32) -> String {
        let inputs = self.inputs.take();
        let arguments = [colors.map(|color| self.color(color)).join(", "), side.to_string()];
        self.inputs = inputs;
        let picture = self.call(RAMP, &arguments);
        let index = self.pictures.iter().position(|known| *known == picture).unwrap_or_else(|| {
            self.pictures.push(picture);
            self.pictures.len() - 1
        });
        format!("picture{index}")
    }

    fn share_a_loop(&mut self, first: &Shape, second: &Shape) -> bool {
        [first, second].iter().all(|shape| shape.push == Push::InGpuLoop && shape.coats == 1)
            && self.iteration("", first).0 == self.iteration("", second).0
    }

    /// The push of a shape whose numbers are read from a list, starting at the index `at`, and those numbers.
    fn iteration(&mut self, list: &str, shape: &Shape) -> (String, Vec<f64>) {
        self.inputs = Some((list.into(), Vec::new()));
        let push = format!("out << {}", self.shape(shape));
        let push = if has_blocks_in_loop(shape) { self.within_blocks(shape, push) } else { push };
        (push, self.inputs.take().expect("it was set above").1)
    }

    /// Pushes one shape, or several that share a loop.
    fn push(&mut self, run: &[Shape]) -> String {
        let (shape, index) = (&run[0], self.pushes);
        self.pushes += 1;
        let repeat = |statement: String| match shape.coats {
            1 => statement,
            coats => format!("for i in 0..{coats} {{ {statement} }}"),
        };
        let (setup, statement) = match shape.push {
            Push::Directly if shape.geometry == Geometry::Clear => (String::new(), repeat(self.shape(shape))),
            Push::Directly => (String::new(), repeat(format!("out << {}", self.shape(shape)))),
            Push::Kept => {
                (format!("let kept{index} = [{}]\n", self.shape(shape)), repeat(format!("out << kept{index}[0]")))
            }
            Push::InGpuLoop => {
                let list = format!("n{index}");
                let (push, first) = self.iteration(&list, shape);
                let at = if run.len() > 1 { format!("1 + i * {}", first.len()) } else { "1".into() };
                let mut numbers = vec![run.iter().map(|shape| f64::from(shape.coats)).sum()];
                numbers.extend(run.iter().flat_map(|shape| self.iteration(&list, shape).1));
                (
                    format!("let {list} = {numbers:?}\n"),
                    format!("gpu for i in 0..{list}[0] {{ let at = {at}  {push} }}"),
                )
            }
        };
        let statement = if has_blocks_in_loop(shape) { statement } else { self.within_blocks(shape, statement) };
        format!("{setup}{statement}\n")
    }

    fn within_blocks(&mut self, shape: &Shape, statement: String) -> String {
        let (_, blocks) = divided_steps(shape);
        blocks.into_iter().fold(statement, |inside, step| format!("with {} {{ {inside} }}", self.step(step)))
    }

    fn shape(&mut self, shape: &Shape) -> String {
        let far = shape.far_origin;
        let mut methods = String::new();
        let arguments = match &shape.geometry {
            &Geometry::Circle { center, radius } => format!("{}, {}", self.point(center + far), self.length(radius)),
            &Geometry::Ellipse { center, radii } => self.points(&[center + far, radii], DVec2::ZERO),
            &Geometry::Arc { center, radius, degrees } => {
                let [from, to] = degrees.map(|angle| self.number(angle));
                format!("{}, {}, {from}, {to}", self.point(center + far), self.length(radius))
            }
            &Geometry::Rect { position, size, anchor, radius } => {
                let radius = if radius == 0.0 { String::new() } else { format!(", radius: {}", self.length(radius)) };
                let anchor = if anchor == Origin::Center { String::new() } else { format!(", origin: {anchor}") };
                self.points(&[position + far, size], DVec2::ZERO) + &anchor + &radius
            }
            Geometry::Line(ends) => self.points(ends, far),
            &Geometry::Point(at) => self.point(at + far),
            Geometry::Triangle(corners) => self.points(corners, far),
            Geometry::Polygon(points) | Geometry::Polyline(points) | Geometry::Curve(points) => {
                format!("[{}]", self.points(points, far))
            }
            Geometry::Path(contours) => {
                for (index, Contour { start, segments, is_closed }) in contours.iter().enumerate() {
                    if index > 0 {
                        methods += &format!(".move_to({})", self.point(start + far));
                    }
                    for points in segments {
                        let method = ["line_to", "quad_to", "cubic_to"][points.len() - 1];
                        methods += &format!(".{method}({})", self.points(points, far));
                    }
                    methods += if *is_closed { ".close()" } else { "" };
                }
                self.point(contours[0].start + far)
            }
            Geometry::Clear => return format!("canvas.clear({})", self.brush(shape.brush)),
            &Geometry::Text { position, words, size } => {
                format!("{}, \"{}\", {}", self.point(position + far), words.typed.escape_default(), self.length(size))
            }
        };
        let style = self.style(shape);
        let blend = match shape.blend {
            Blend::Over => String::new(),
            Blend::Add | Blend::Multiply | Blend::Screen | Blend::Erase => {
                format!(", blend: {}", <&str>::from(shape.blend))
            }
        };
        let steps: String = divided_steps(shape).0.into_iter().map(|step| format!("@{}", self.step(step))).collect();
        format!("shapes.{}({arguments}, {style}{blend}){methods}{steps}", shape.geometry.name())
    }

    /// The arguments that say how a shape is filled and stroked.
    fn style(&mut self, shape: &Shape) -> String {
        let brush = self.brush(shape.brush);
        let mut arguments = vec![match shape.mode {
            Mode::Fill => format!("color: {brush}"),
            Mode::Sdf => format!("color: {brush}, render: sdf"),
            Mode::Outline => format!("color: {brush}, render: outline"),
            // Both ways to give a stroke are to be tried.
            Mode::Stroke(width) if shape.style.cap.is_some() => {
                format!("stroke: {brush}, weight: {}", self.pixels(width))
            }
            Mode::Stroke(width) => format!("color: {brush}, render: stroke({})", self.pixels(width)),
        }];
        if let Some(Edge { brush, width }) = shape.edge {
            arguments.push(format!("stroke: {}, weight: {}", self.brush(brush), self.pixels(width)));
        }
        let Style { cap, join, dash } = shape.style;
        arguments.extend(cap.map(|cap| format!("cap: {cap}")));
        arguments.extend(join.map(|join| format!("join: {join}")));
        arguments.extend(dash.map(|lengths| format!("dash: [{}]", lengths.map(|it| self.pixels(it)).join(", "))));
        arguments.join(", ")
    }

    fn pixels(&mut self, length: f64) -> String {
        self.number(length / self.pixel)
    }

    fn step(&mut self, step: Step) -> String {
        let (definition, arguments) = match step {
            Step::Transform { scale, degrees, offset } => {
                (SPIN, vec![self.number(scale), self.number(degrees), self.point(offset)])
            }
            Step::Matrix(Matrix { degrees_before: before, stretch, degrees_after: after, offset }) => {
                (MATRIX, vec![self.number(before), self.vector(stretch), self.number(after), self.point(offset)])
            }
            Step::Warp(Warp::Ripple { height, frequency }) => {
                (RIPPLE, vec![self.length(height), self.number(frequency * self.unit)])
            }
            Step::Warp(Warp::Coil { center, frequency, growth }) => {
                (COIL, vec![self.point(center), self.number(frequency * self.unit), self.number(growth)])
            }
            Step::Warp(Warp::Fold { middle, reach }) => (FOLD, vec![self.length(middle), self.length(reach)]),
        };
        self.call(definition, &arguments)
    }

    fn brush(&mut self, brush: Brush) -> String {
        let (definition, arguments) = match brush {
            Brush::Color(color) => return self.color(color),
            Brush::Flat(color) => (FLAT, vec![self.color(color)]),
            Brush::Waves { colors: [first, second], wave } => {
                (WAVES, vec![self.color(first), self.color(second), self.vector(wave * self.unit)])
            }
            Brush::Picture { colors, side } => return self.picture(colors, side),
            Brush::Echo { alpha } => (ECHO, vec![self.number(alpha)]),
        };
        self.call(definition, &arguments)
    }

    fn call(&mut self, definition: &'static str, arguments: &[String]) -> String {
        self.functions.insert(definition);
        let name = definition.split([' ', '(']).nth(1).expect("a definition starts with `fn` and a name");
        format!("{name}({})", arguments.join(", "))
    }

    fn color(&mut self, color: DVec4) -> String {
        format!("color({})", color.to_array().map(|channel| self.number(channel)).join(", "))
    }

    fn points(&mut self, points: &[DVec2], offset: DVec2) -> String {
        points.iter().map(|point| self.point(point + offset)).collect::<Vec<_>>().join(", ")
    }

    fn point(&mut self, point: DVec2) -> String {
        self.vector(point / self.unit)
    }

    fn length(&mut self, length: f64) -> String {
        self.number(length / self.unit)
    }

    fn vector(&mut self, vector: DVec2) -> String {
        format!("vec2({}, {})", self.number(vector.x), self.number(vector.y))
    }

    fn number(&mut self, number: f64) -> String {
        let Some((name, numbers)) = &mut self.inputs else { return (number + 0.0).to_string() };
        numbers.push(number);
        format!("{name}[at + {}]", numbers.len() - 1)
    }
}
