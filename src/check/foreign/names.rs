//! What stands here for a name of another language. A row begins with its names, separated by spaces.

use std::borrow::Cow;

use self::Advice::{Help, Input, Rename};
use crate::syntax::HookName;
use crate::types::ShapeKind;
use crate::types::{INPUT, Type};

#[derive(Clone, Copy)]
pub enum Advice {
    /// This takes the name's place, and means the same.
    Rename(&'static str),
    /// This part of the `Input` takes the name's place.
    Input(&'static str),
    /// The checker adds the imports that its code needs.
    Help(&'static str),
}

pub const STROKE_HINT: &str = "there is no current stroke: give each shape its own, as in `stroke: black, weight: 2`";
pub const DRAW_IMAGE_HINT: &str = "an image is drawn as a shape's colour: `out << rect(x, y, w, h, color: picture)`";
const LAST_MOUSE_HINT: &str = "keep the last position, with `state { let last = vec2(0) }` and `s.last = input.mouse` \
    at the end of `on_update`; the mouse has moved if `input.mouse != s.last`";
pub const FOREACH_HINT: &str = "to do something with each element, write `for x in xs { }`";

/// The names whose members are looked up with them, as `Math.PI` is.
pub const GLOBAL_OBJECTS: [&str; 8] = ["Math", "Array", "Object", "Number", "String", "JSON", "p5", "p5.Vector"];

/// The names that people write for `p5.Vector`, before one of its functions.
pub const VECTOR_CLASSES: [&str; 4] = ["vec2", "vec3", "Vector", "PVector"];

/// Functions, variables and constants.
#[rustfmt::skip]
pub(super) const NAMES: &[(&str, Advice)] = &[
    // The canvas and the frame loop of p5.js.
    ("createCanvas size", Help("write `resolution(w, h)`, and `origin(top_left)` to count from the corner")),
    ("resizeCanvas", Help("call `resolution(w, h)` again, or follow the window with `resizable(true)`")),
    ("width height", Help("`on_update` has `input.size.x` and `input.size.y`; for other code, declare \
        `const width = 400` and `const height = 400`, and give those to `resolution(width, height)`")),
    ("windowWidth windowHeight displayWidth displayHeight innerWidth innerHeight fullscreen",
        Help("start with `resolution(800, 600)` and `resizable(true)`; `input.size` then follows the window")),
    ("pixelDensity displayDensity smooth", Help("leave it out: edges are smooth, and as sharp as the screen allows")),
    ("noSmooth", Help("edges are always smooth; an image keeps hard pixels with `picture.nearest()`")),
    ("noLoop", Help("for a still picture, draw at the top level and leave out `on_update`; to pause, keep a flag in \
        the state, and test it before you move anything")),
    ("redraw isLooping", Help("`on_update` runs for every frame: to pause, keep a flag in the state")),
    ("loop", Help("`on_update` runs for every frame by itself; a loop with no end is `while true { }`")),
    ("frameRate getFrameRate getTargetFrameRate setFrameRate", Help("leave it out: the flag --fps sets the rate, and \
        `input.dt` is the length of this frame in seconds")),
    ("frameCount iFrame frame", Input("frame")),
    ("time iTime u_time", Input("time")),
    ("dt iTimeDelta", Input("dt")),
    ("millis", Help("in `on_update`, write `input.time * 1000`")),
    ("deltaTime", Help("in `on_update`, write `input.dt * 1000`")),
    ("second minute hour day month year Date",
        Help("there is no clock or calendar, so that a run repeats; `input.time` counts seconds from the start")),
    ("setTimeout setInterval requestAnimationFrame",
        Help("there are no timers: in `on_update`, compare `input.time` with a time that the state keeps")),
    ("save saveCanvas saveFrames saveGif", Help("leave it out: F9 saves the picture, and the render command writes \
        pictures and animations")),
    ("print println", Help("to print, write `console << value`")),
    ("describe describeElement textOutput gridOutput noCanvas", Help("there is no such thing here: leave it out")),

    // Its transforms.
    ("push pop pushMatrix popMatrix resetMatrix", Help("leave it out: a transform lasts to the end of its block, as \
        in `with mat3_translate(x, y) * mat3_rotate(degrees(angle)) { }`, and each shape has its own style")),
    ("translate", Help("draw what it moves inside a block: `with mat3_translate(x, y) { }`")),
    ("rotate", Help("draw what it turns inside a block, which takes degrees: `with mat3_rotate(degrees(angle)) { }`")),
    ("scale", Help("draw what it scales inside a block: `with mat3_scale(n, n) { }`")),
    ("shearX", Help("draw inside a block: `with mat3(1, 0, 0, tan(angle), 1, 0, 0, 0, 1) { }`")),
    ("shearY", Help("draw inside a block: `with mat3(1, tan(angle), 0, 0, 1, 0, 0, 0, 1) { }`")),
    ("applyMatrix", Help("draw inside a block, with the matrix by columns: `with mat3(a, b, 0, w, h, 0, x, y, 1) { }`")),
    ("angleMode DEGREES RADIANS", Help("there is no angle mode: rotations and arcs take degrees, and `sin` and `cos` \
        radians; convert with `degrees(angle)` and `radians(angle)`")),

    // Its styles.
    ("fill", Help("there is no current fill: give each shape its own, as in `color: #ff8800`")),
    ("stroke", Help(STROKE_HINT)),
    ("noFill", Help("leave it out: a shape that has `stroke: black` and no `color:` is not filled")),
    ("noStroke", Help("leave it out: a shape has an edge only if it is given `stroke:`")),
    ("strokeWeight", Help("give each shape its own, as in `stroke: black, weight: 2`")),
    ("strokeCap ROUND SQUARE PROJECT", Help("give each shape its own: `cap: round`, `cap: butt` for SQUARE, or \
        `cap: square` for PROJECT")),
    ("strokeJoin MITER BEVEL", Help("give each shape its own: `join: miter`, `join: bevel` or `join: round`")),
    ("rectMode imageMode CORNER CORNERS",
        Help("a rect is placed by its centre, or by its corner if it is given `origin: top_left`")),
    ("ellipseMode RADIUS", Help("circles, ellipses and arcs always take a centre and a radius, not a diameter")),
    ("CENTER LEFT RIGHT TOP BOTTOM BASELINE", Help("a text or a rect is placed by `origin: center`, `origin: left`, \
        `origin: top_right` and so on; a button is asked for by `input.held(\"mouse_right\")`")),
    ("blendMode BLEND ADD MULTIPLY SCREEN REMOVE",
        Help("give each shape its own: `blend: add`, `blend: multiply`, `blend: screen` or `blend: erase`")),
    ("DARKEST LIGHTEST DIFFERENCE EXCLUSION SUBTRACT REPLACE OVERLAY HARD_LIGHT SOFT_LIGHT DODGE BURN",
        Help("there is no such blend; a paint can mix two images in any way, as in \
        `background(p => max(picture.at(p), previous(p)))`")),
    ("erase noErase", Help("a shape erases if it is given `blend: erase`")),
    ("clip beginClip endClip", Help("there is no clipping: draw in `layer(() => { })`, and give that image to the \
        clipping shape as its `color:`")),
    ("drawingContext", Help("there is no context: dashes are `dash: [8, 4]`, a gradient is a paint such as \
        `color: p => gradient([red, blue], p.x / w)`, and a glow is `picture.blur(8)`")),

    // Its colours.
    ("colorMode RGB HSB HSL", Help("there is no colour mode: write `color(1, 0.5, 0)`, `hsv(h / 360, 1, 1)` or \
        `hsl(h / 360, 1, 0.5)`, whose arguments all run from 0 to 1")),
    ("rgb rgba", Help("write `#ff8800`, or `color(1, 0.5, 0)` with components from 0 to 1")),
    ("hsb", Help("write `hsv(h / 360, 1, 1)`, with each argument from 0 to 1")),
    ("lerpColor", Rename("lerp")),
    ("paletteLerp", Help("write `gradient([red, green, blue], t)`, which spaces the colours evenly")),
    ("red green blue alpha", Help("a colour has `c.r`, `c.g`, `c.b` and `c.a`, from 0 to 1")),
    ("hue saturation brightness lightness", Help("`c.to_hsv()` gives hue, saturation and brightness, from 0 to 1")),

    // Its shapes.
    ("square", Help("write `out << rect(x, y, w, w, origin: top_left)`")),
    ("quad", Help("write `out << polygon(points)`, with a list of vectors")),
    ("beginShape endShape vertex CLOSE", Help("collect the points, with `let points: list[vec2] = []` and \
        `points.push(vec2(x, y))`; then `out << polygon(points)` is closed, and `out << polyline(points)` open")),
    ("curveVertex splineVertex spline",
        Help("collect the points with `points.push(vec2(x, y))`, and then write `out << curve(points)`")),
    ("bezier bezierVertex", Help("write `out << path(p, stroke: white).cubic_to(u, v, q)`, with four vectors")),
    ("quadraticVertex", Help("write `out << path(p, stroke: white).quad_to(v, q)`, with three vectors")),
    ("beginContour endContour", Help("a hole is another contour of a path, which runs the other way round: \
        `path(p).line_to(q).line_to(u).close().move_to(v)`")),
    ("bezierPoint bezierTangent", Help("`path(p).cubic_to(u, v, q).point_at(t)` is the point at a share of the \
        length, and two near points give the direction")),
    ("curvePoint curveTangent splinePoint splineTangent", Help("`curve(points).point_at(t)` is the point at a share \
        of the length, and two near points give the direction")),
    ("bezierDetail curveDetail curveTightness", Help("leave it out: curves have no such setting")),
    ("POINTS LINES LINE_STRIP LINE_LOOP TRIANGLES TRIANGLE_FAN TRIANGLE_STRIP QUADS QUAD_STRIP TESS",
        Help("push each piece in a loop, as in `out << triangle(p, q, v)` or `out << line(p, q)`")),
    ("PIE CHORD OPEN", Help("an arc has no mode: its fill is a slice, and its stroke just the curve")),

    // Its text.
    ("textSize", Help("each text takes its size: `out << text(x, y, words, 16)`")),
    ("textAlign", Help("each text takes its own: `origin: center`, `origin: right`, `origin: top_left` and so on")),
    ("loadFont", Rename("load_font")),
    ("textFont", Help("each text takes its own: `font: load_font(\"name.ttf\")`")),
    ("textStyle textWeight NORMAL BOLD ITALIC BOLDITALIC",
        Help("each style is a font of its own: `font: load_font(\"name-bold.ttf\")`")),
    ("textWidth fontWidth", Help("write `text(0, 0, words, 16).width`")),
    ("textAscent textDescent textBounds", Help("a text has only a box, as in `text(0, 0, words, 16).height`")),
    ("textLeading textWrap WORD CHAR", Help("a text does not wrap, and its font spaces its lines: for another layout, \
        push one text for each of `words.split(\" \")`")),

    // Its images and files.
    ("loadImage", Rename("load")),
    ("createGraphics createFramebuffer", Help("write `layer(w, h, () => { })`, which is an image of what it draws")),
    ("createImage", Help("write `image(w, h, p => red)`, with a paint or a list of colours")),
    ("tint noTint", Help("multiply the image's colours in a paint: `color: p => picture.at(p) * red`")),
    ("loadPixels updatePixels pixels set", Help("a paint gives each pixel its colour, as in \
        `background(p => color(p.x / w))`, and `picture.pixel(x, y)` reads one of an image")),
    ("get copy blend", Help("the canvas is not read back: draw in `let picture = layer(() => { })`, and then read \
        `picture.pixel(x, y)` or draw it with `color: picture`")),
    ("filter BLUR THRESHOLD GRAY OPAQUE INVERT POSTERIZE DILATE ERODE",
        Help("draw in `let picture = layer(() => { })`, and show `background(picture.blur(4))`, or a paint such as \
        `background(p => color(1 - picture.at(p).rgb))`")),
    ("loadShader createShader createFilterShader shader resetShader",
        Help("a shader is a function here: `background(p => color(p.x / w))`")),
    ("loadStrings", Help("write `read_lines(\"name.txt\").value`")),
    ("loadTable", Help("split each of `read_lines(\"name.csv\").value`, as in `words.split(\",\")`")),
    ("loadJSON loadXML loadBytes JSON", Help("only text can be read: `read(\"name.txt\").value`")),
    ("saveStrings saveJSON saveTable createWriter storeItem", Help("write `write(\"name.txt\", words)`")),
    ("getItem removeItem clearStorage localStorage", Help("keep it in a file, and write `read(\"name.txt\")`")),

    // Its input.
    ("input", Help("it is a parameter of `on_update`: add it to this function's, as in `fn steer(input: Input) { }`, \
        and pass it in each call")),
    ("mouse iMouse u_mouse", Input("mouse")),
    ("mouseX winMouseX", Input("mouse_x")),
    ("mouseY winMouseY", Input("mouse_y")),
    ("mouseIsPressed", Input("mouse_down")),
    ("pmouseX pmouseY pwinMouseX pwinMouseY movedX movedY", Help(LAST_MOUSE_HINT)),
    ("mouseButton", Help("ask `input.mouse_down`, `input.held(\"mouse_right\")` or `input.held(\"mouse_middle\")`")),
    ("key keyCode", Help("`input.key_pressed` is the key that just went down, and `input.key_down` one that is held, \
        such as `\"a\"` or `\"arrowleft\"`")),
    ("keyIsPressed", Help("in `on_update`, ask `input.key_down != \"\"`")),
    ("keyIsDown", Help("in `on_update`, ask `input.held(\"a\")` or `input.held(\"arrowleft\")`")),
    ("LEFT_ARROW", Rename("\"arrowleft\"")),
    ("RIGHT_ARROW", Rename("\"arrowright\"")),
    ("UP_ARROW", Rename("\"arrowup\"")),
    ("DOWN_ARROW", Rename("\"arrowdown\"")),
    ("ENTER RETURN ESCAPE BACKSPACE DELETE TAB SHIFT CONTROL ALT OPTION",
        Help("a key is its name in small letters, as in `input.key_pressed == \"enter\"`")),
    ("noCursor ARROW CROSS HAND MOVE TEXT WAIT", Help("the pointer has one look, and `cursor(false)` hides it")),
    ("touches", Help("there is one pointer, `input.mouse`")),
    ("createSlider", Help("a `param` gets a slider: `param speed = 1 in 0..5`")),
    ("createCheckbox createButton", Help("a `param` gets a control: `param shown = true`")),
    ("createColorPicker", Help("a `param` gets a control: `param ink = #ff8800`")),
    ("createInput createSelect createRadio", Help("a `param` gets a control: `param title = \"moth\"`")),

    // Its maths and data.
    ("TWO_PI", Rename("TAU")),
    ("HALF_PI", Rename("(PI / 2)")),
    ("QUARTER_PI", Rename("(PI / 4)")),
    ("constrain", Rename("clamp")),
    ("dist p5.Vector.dist", Rename("distance")),
    ("mag p5.Vector.mag", Rename("length")),
    ("sq", Help("write `x ** 2`")),
    ("norm", Help("write `map(x, a, b, 0, 1)`")),
    ("randomSeed", Rename("seed")),
    ("randomGaussian", Rename("gaussian")),
    ("noiseSeed", Help("noise is fixed: for another pattern, read it elsewhere, as in `noise(x, y, n * 100)`")),
    ("noiseDetail", Help("`fbm(vec2(x, y), 4)` takes a number of octaves, and runs from -1 to 1")),
    ("createVector", Rename("vec2")),
    ("p5.Vector.dot", Rename("dot")),
    ("p5.Vector.cross", Rename("cross")),
    ("p5.Vector.lerp", Rename("lerp")),
    ("p5.Vector p5", Help("a vector is `vec2(x, y)` or `polar(angle, n)`, and takes operators, as in `u + v * 2`")),
    ("nf nfc nfp nfs", Help("`fixed(x, 2)` is a number with two decimals")),
    ("str String", Help("a cast is written `value as string`")),
    ("Number parseFloat parseInt", Help("a cast is written `words as float`")),
    ("boolean Boolean bool", Help("write `x != 0`")),
    ("byte char unchar hex unhex String.fromCharCode String.fromCodePoint", Help("there are no character codes: pick from a string, as in \
        `\"0123456789abcdef\".slice(i, i + 1)`")),
    ("split splitTokens trim", Help("it is a method: `words.split(\" \")`, `words.trim()`")),
    ("matchAll RegExp", Help("there are no regular expressions: see `words.contains(\"a\")` and `words.split(\" \")`")),
    ("join sort reverse shuffle", Help("it is a method: `xs.join(\" \")`, `xs.sort()`, `xs.reverse()`, `xs.shuffle()`")),
    ("splice concat", Help("`xs.insert(i, value)` and `xs.paste(i, ys)` add to a list, and `xs.remove(i)` takes from it")),
    ("subset arrayCopy", Help("`xs.take(a, b)` is a copy of a range, and `xs.clone()` of the whole")),
    ("shorten", Help("write `xs.pop()`")),
    ("createStringDict createNumberDict Map Set Object",
        Help("a dictionary is written `[\"a\": 1]`, and an empty one `let d: dict[string, float] = [:]`")),

    // What it has, and we have not.
    ("WEBGL WEBGL2 P2D plane box sphere cylinder cone ellipsoid torus model loadModel buildGeometry rotateX rotateY \
        rotateZ camera createCamera setCamera perspective ortho frustum orbitControl debugMode noDebugMode lights \
        noLights ambientLight directionalLight pointLight spotLight lightFalloff specularColor normalMaterial \
        ambientMaterial emissiveMaterial specularMaterial shininess textureMode textureWrap setAttributes",
        Help("there is no 3D mode: shapes are flat, though a paint can march rays")),
    ("createDiv createP createSpan createImg createA createElement createFileInput select selectAll removeElements \
        document window alert getURL getURLPath getURLParams focused requestPointerLock exitPointerLock",
        Help("there is no web page: draw words with `out << text(x, y, words, 16)`, and get a control from a `param`")),
    ("loadSound saveSound soundFormats createAudio userStartAudio getAudioContext outputVolume midiToFreq freqToMidi \
        p5.Oscillator p5.FFT p5.Amplitude p5.AudioIn p5.Envelope", Help("there is no sound")),
    ("createVideo createCapture VIDEO", Help("there is no video and no camera")),
    ("httpGet httpPost httpDo fetch", Help("a script has no network, but it can `read(\"name.txt\")`")),
    ("NEAREST LINEAR REPEAT CLAMP MIRROR",
        Help("an image says how it is read: `picture.nearest()`, `picture.repeat()` or `picture.mirror()`")),
    ("accelerationX accelerationY accelerationZ rotationX rotationY rotationZ deviceOrientation turnAxis \
        setMoveThreshold setShakeThreshold", Help("there are no motion sensors")),

    // JavaScript, Python and Rust.
    ("Math", Help("maths functions stand alone: write `sin(x)`")),
    ("Math.E", Rename("exp(1)")),
    ("Math.SQRT2", Rename("sqrt(2)")),
    ("Infinity Number.MAX_VALUE Number.POSITIVE_INFINITY", Help("write a large number, such as `1e30`")),
    ("NaN", Help("to test for it, write `is_nan(x)`")),
    ("isNaN isnan Number.isNaN", Rename("is_nan")),
    ("isFinite Number.isFinite", Rename("is_finite")),
    ("Array", Help("`[0; 8]` is a list of eight zeros, and `(0..8).map(i => i * 2)` computes each element")),
    ("null undefined nil None", Help("the absent value is `none`")),
    ("Some", Help("write the value alone: it becomes an optional where one is wanted")),
    ("new", Help("leave it out: a struct is made with braces, as in `Ball { pos: p }`, and a list with `[0; 8]`")),
    ("function", Help("a function with no name is written `(x: float) => x * 2`")),
    ("typeof instanceof", Help("types are fixed; `one is circle` tests a shape, a variant or an optional")),
    ("super", Help("a struct extends no other: hold that one in a field")),
    ("self this", Help("only a struct's method has `this`")),
    ("elif", Help("write `if a > 0 { } else if b > 0 { }`")),
    ("switch case", Help("write `match value { 1 => { } else => { } }`")),
    ("do", Help("write `while true { }`")),
    ("pub export", Help("leave it out: all that a file declares can be imported")),
    ("len", Help("it is a field: write `xs.len`")),

    // GLSL, WGSL and HLSL.
    ("dFdx dpdx ddx", Rename("dfdx")),
    ("dFdy dpdy ddy", Rename("dfdy")),
    ("frac", Rename("fract")),
    ("inverseSqrt rsqrt", Rename("inversesqrt")),
    ("floatBitsToUint", Rename("float_bits")),
    ("uintBitsToFloat", Rename("bits_float")),
    ("floatBitsToInt", Help("write `int(float_bits(x))`")),
    ("intBitsToFloat", Help("write `bits_float(uint(n))`")),
    ("mat2x2", Rename("mat2")),
    ("mat3x3", Rename("mat3")),
    ("mat4x4", Rename("mat4")),
    ("saturate", Help("write `clamp(x, 0, 1)`")),
    ("isinf", Help("write `not is_finite(x)`, which holds for NaN too")),
    ("modf", Help("the whole part is `trunc(x)`, and the rest `x - trunc(x)`")),
    ("bvec2 bvec3 bvec4 lessThan lessThanEqual greaterThan greaterThanEqual all any",
        Help("`a < b` holds if it holds for every component, and `step(a, b)` compares each")),
    ("discard", Help("a paint leaves a pixel alone with `return transparent`")),
    ("gl_FragCoord fragCoord", Help("a paint is given its pixel: `background(p => color(p.x))`")),
    ("gl_FragColor fragColor", Help("a paint returns its colour: `return color(c.rgb)`")),
    ("iResolution u_resolution", Input("size")),
    ("iChannel0 iChannel1 iChannel2 iChannel3", Help("keep an image in a variable: `let photo = load(\"photo.jpg\")`")),
    ("texture texture2D textureLod", Help("write `picture.sample(p)`, where (0, 0) is the top left")),
    ("texelFetch textureLoad", Help("write `picture.pixel(x, y)`, counted from the top left")),
];

/// The kinds of value whose members have advice.
#[derive(Clone, Copy)]
pub(super) enum Receiver {
    List,
    String,
    Dict,
    Vector,
    Color,
    Image,
    Font,
    Curve,
    Number,
    Range,
    Result,
    Input,
    Any,
}

impl Receiver {
    fn includes(self, ty: &Type) -> bool {
        match self {
            Receiver::List => matches!(ty, Type::List(_) | Type::Array(..)),
            Receiver::String => *ty == Type::String,
            Receiver::Dict => matches!(ty, Type::Dict(_)),
            Receiver::Vector => matches!(ty, Type::Vec(_)),
            Receiver::Color => *ty == Type::Color,
            Receiver::Image => *ty == Type::Image,
            Receiver::Font => *ty == Type::Font,
            Receiver::Curve => matches!(ty, Type::Shape(Some(ShapeKind::Curve | ShapeKind::Polyline))),
            Receiver::Number => ty.is_number(),
            Receiver::Range => ty.range_bound().is_some(),
            Receiver::Result => matches!(ty, Type::Result(_)),
            Receiver::Input => matches!(ty, Type::Struct(nominal) if nominal.index == INPUT),
            Receiver::Any => true,
        }
    }
}

/// Methods and fields.
#[rustfmt::skip]
pub(super) const MEMBERS: &[(Receiver, &[(&str, Advice)])] = &[
    (Receiver::List, &[
        ("length size count", Rename("len")),
        ("includes", Rename("contains")),
        ("indexOf position", Rename("search")),
        ("append add", Rename("push")),
        ("slice", Rename("take")),
        ("some", Rename("any")),
        ("every", Rename("all")),
        ("fold", Rename("reduce")),
        ("entries", Rename("enumerate")),
        ("forEach for_each iter keys values", Help(FOREACH_HINT)),
        ("splice", Help("`xs.remove(i)` and `xs.cut(a, b)` take from a list, and `xs.insert(i, value)` adds to it")),
        ("shift unshift", Help("write `xs.remove(0)`, or `xs.insert(0, value)`")),
        ("concat flat flatMap", Help("`xs.paste(xs.len, ys)` adds one list to the end of another")),
        ("fill", Help("`[0; 8]` is a list of eight zeros")),
        ("find findIndex findLast lastIndexOf", Help("`xs.filter(x => x > 0)` gives all that pass, and \
            `xs.search(value)` the index of an equal one")),
        ("at", Help("write `xs[i]`, or `xs[xs.len - 1]` for the last")),
    ]),
    (Receiver::String, &[
        ("length size count", Rename("len")),
        ("includes", Rename("contains")),
        ("substring", Rename("slice")),
        ("toUpperCase", Rename("to_upper")),
        ("toLowerCase", Rename("to_lower")),
        ("startsWith", Rename("starts_with")),
        ("endsWith", Rename("ends_with")),
        ("replaceAll", Rename("replace")),
        ("charAt at substr", Help("write `words.slice(i, i + 1)`")),
        ("indexOf", Help("`words.contains(\"ab\")` finds a part, and `words.split(\"\").search(\"a\")` a character's index")),
        ("concat", Help("write `words + \"!\"`")),
        ("repeat padStart padEnd", Help("`[\"0\"; n].join(\"\")` repeats a string")),
        ("charCodeAt codePointAt", Help("there are no character codes: `\"abc\".split(\"\").search(words)` gives an index")),
    ]),
    (Receiver::Dict, &[
        ("length size count", Rename("len")),
        ("contains contains_key containsKey hasKey hasOwnProperty includes", Rename("has")),
        ("delete pop", Rename("remove")),
        ("items iter", Rename("entries")),
        ("set insert put push create", Help("write `d[\"key\"] = value`")),
        ("forEach", Help("write `for (key, value) in d.entries() { }`")),
    ]),
    (Receiver::Vector, &[
        ("mag len", Rename("length")),
        ("dist", Rename("distance")),
        ("heading", Rename("angle")),
        ("angleBetween", Rename("angle_to")),
        ("s", Rename("x")),
        ("t", Rename("y")),
        ("st", Rename("xy")),
        ("add sub mult div rem set equals", Help("vectors take operators, as in `v += u`, `v * 2` and `v == u`")),
        ("copy clone", Help("leave it out: `let u = v` copies a vector")),
        ("setMag", Help("write `v = v.with_length(n)`")),
        ("setHeading", Help("write `v = polar(angle, v.length())`")),
        ("magSq", Help("write `dot(v, v)`")),
        ("slerp", Help("write `v.rotate(degrees(v.angle_to(u)) * t)`")),
        ("array", Help("write `[v.x, v.y]`")),
    ]),
    (Receiver::Color, &[
        ("setAlpha", Help("write `c.a = 0.5`, or `c.with_alpha(0.5)` for a copy")),
        ("setRed setGreen setBlue levels", Help("a colour has `c.r`, `c.g`, `c.b` and `c.a`, from 0 to 1")),
    ]),
    (Receiver::Image, &[
        ("get getPixel", Rename("pixel")),
        ("set pixels loadPixels updatePixels", Help("an image never changes: read `picture.pixel(x, y)`, and make \
            another with `image(w, h, p => red)` or from a list of colours")),
        ("resize crop copy", Help("make another that reads this one: `image(v, p => picture.sample(p / v))`")),
        ("mask filter tint blend with_alpha",
            Help("change its colours in a paint, such as `color: p => picture.at(p).with_alpha(0.5)`")),
        ("background clear fill stroke noFill noStroke circle ellipse rect line text",
            Help("an image is not drawn on: make another, with `layer(w, h, () => { background(picture) })`")),
    ]),
    (Receiver::Font, &[
        ("textToPoints", Help("write `text(x, y, words, 100, font: face).points(5)`")),
        ("textBounds", Help("a text has a width and a height, as in `text(x, y, words, 16, font: face).width`")),
    ]),
    (Receiver::Curve, &[("close", Help("a closed line is a polygon: write `out << polygon(curve(points).points(2))`, \
        with the first point at the end again"))]),
(Receiver::Number, &[
        ("toFixed", Help("write `fixed(x, 2)`")),
        ("value", Help("leave it out: a `param` is its value")),
    ]),
    (Receiver::Range, &[("rev step_by", Help("write out the step: `for let i = a; i > b; i -= 1 { }`"))]),
    (Receiver::Result, &[("unwrap unwrap_or expect is_ok is_err", Help("a result has `.ok`, `.value` and `.error`"))]),
    (Receiver::Input, &[
        ("mouseIsPressed", Rename("mouse_down")),
        ("frameCount", Rename("frame")),
        ("width", Rename("size.x")),
        ("height", Rename("size.y")),
        ("key keyCode", Rename("key_pressed")),
        ("keyIsDown", Rename("held")),
        ("mouseX", Rename("mouse_x")),
        ("mouseY", Rename("mouse_y")),
        ("mouse_moved mouseMoved mouse_delta pmouse pmouse_x pmouse_y pmouseX pmouseY prev_mouse last_mouse",
            Help(LAST_MOUSE_HINT)),
        ("mouse_dragged mouseDragged", Help("ask `input.mouse_down`, or write the hook `on_drag`")),
    ]),
    (Receiver::Any, &[("to_string toString", Help("a cast is written `value as string`"))]),
];

/// The functions that p5.js calls, each with the hook that does its work, and how it does, unless that is plain.
#[rustfmt::skip]
pub(super) const CALLBACKS: &[(&str, HookName, Option<&str>)] = &[
    ("setup", HookName::Init, None),
    ("preload", HookName::Init, Some("files can also be loaded at the top level")),
    ("draw main", HookName::Update, None),
    ("mouseDragged touchMoved", HookName::Drag, None),
    ("mousePressed mouseClicked doubleClicked touchStarted", HookName::Update, Some("ask `if input.mouse_pressed { }`")),
    ("mouseReleased touchEnded", HookName::Update, Some("ask `if input.mouse_released { }`")),
    ("mouseMoved", HookName::Update, Some("read `input.mouse`")),
    ("mouseWheel", HookName::Update, Some("read `input.wheel`")),
    ("keyPressed keyTyped", HookName::Update, Some("ask `if input.key_pressed == \"a\" { }`")),
    ("keyReleased", HookName::Update, Some("ask `if input.key_released == \"a\" { }`")),
    ("windowResized", HookName::Update, Some("read `input.size`, which follows the window of a resizable canvas")),
];

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

fn find(rows: &[(&str, Advice)], name: &str) -> Option<Advice> {
    rows.iter().find(|(names, _)| lists(names, name)).map(|(_, advice)| *advice)
}

/// The advice for a name. A member of a global object that has no row of its own takes the object's.
pub fn for_name(name: &str) -> Option<Advice> {
    let name = &*as_listed(name);
    find(NAMES, name).or_else(|| for_name(name.rsplit_once('.')?.0))
}

/// A name as the tables spell it: `vec2.random2D` is listed as `p5.Vector.random2D`.
pub fn as_listed(name: &str) -> Cow<'_, str> {
    match name.split_once('.') {
        Some((class, member)) if VECTOR_CLASSES.contains(&class) => format!("p5.Vector.{member}").into(),
        _ => name.into(),
    }
}

/// The type that a variable of p5.js has, or that a function gives, once it is written as it is here.
pub fn type_of(name: &str) -> Option<Type> {
    const NUMBERS: &str = "TWO_PI HALF_PI QUARTER_PI width height windowWidth windowHeight mouseX mouseY pmouseX pmouseY \
        movedX movedY frameCount deltaTime millis second minute hour day month year dist mag sq norm randomGaussian \
        textWidth parseFloat parseInt red green blue alpha hue saturation brightness Math.E Math.SQRT2 Math.PI Infinity";
    const VECTORS: &str = "p5.Vector.random2D p5.Vector.fromAngle";
    let rows = [
        (NUMBERS, Type::Float),
        (VECTORS, Type::VEC2),
        ("mouseIsPressed keyIsPressed keyIsDown", Type::Bool),
        ("key keyCode LEFT_ARROW RIGHT_ARROW UP_ARROW DOWN_ARROW str nf String.fromCharCode", Type::String),
    ];
    let name = as_listed(name);
    rows.into_iter().find(|(names, _)| lists(names, &name)).map(|(_, ty)| ty)
}

/// Whether it is a function or a method of p5.js that gives a vector like its first operand.
pub fn gives_like_vector(name: &str) -> bool {
    lists("add sub mult div copy setMag normalize", as_listed(name).trim_start_matches("p5.Vector."))
}

pub fn for_member(ty: &Type, name: &str) -> Option<Advice> {
    MEMBERS.iter().filter(|(receiver, _)| receiver.includes(ty)).find_map(|(_, rows)| find(rows, name))
}

pub fn for_callback(name: &str) -> Option<(HookName, Option<&'static str>)> {
    CALLBACKS.iter().find(|(names, ..)| lists(names, name)).map(|(_, hook, how)| (*hook, *how))
}

/// Our name for a shape's named argument.
pub fn for_style(name: &str) -> Option<&'static str> {
    Some(match name {
        "fill" => "color",
        "strokeWeight" | "stroke_weight" | "stroke_width" | "thickness" => "weight",
        "strokeCap" => "cap",
        "strokeJoin" => "join",
        "blendMode" => "blend",
        "align" | "textAlign" | "anchor" => "origin",
        _ => return None,
    })
}

/// Why to write which type in place of one that we lack, and that type.
pub fn for_type(name: &str) -> Option<(&'static str, &'static str)> {
    Some(match name {
        "number" | "f32" | "f64" | "double" => ("it is called `float` here", "float"),
        "i32" => ("it is called `int` here", "int"),
        "u32" => ("it is called `uint` here", "uint"),
        "boolean" => ("it is called `bool` here", "bool"),
        "Vector" | "PVector" => ("it is called `vec2` here", "vec2"),
        "list" | "Array" => ("say what it holds", "list[float]"),
        "dict" | "map" | "Map" | "HashMap" => ("name the types of its keys and values", "dict[string, float]"),
        "text" => ("characters are a `string`, and drawn text is a `text_shape`", "text_shape"),
        _ => return None,
    })
}
