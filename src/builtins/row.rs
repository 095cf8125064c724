//! One row of the table: everything that the compiler knows about one overload of a built-in.

use super::native::NativeCall;
use super::signature::{self, Form, Pattern};
use crate::heap::Fault;
use crate::host::Level;
use crate::operator::{BinaryOperator, Comparison, UnaryOperator};
use crate::types::{ImageRead, ShapeKind, Signedness};

#[derive(Debug)]
pub struct Builtin {
    /// A function's or method's name, or an operator's symbol. It is for name lookup and for messages: a pass that
    /// needs to know what a built-in is reads one of the other fields.
    pub name: &'static str,
    pub form: Form,
    /// The namespace that it must be imported from.
    pub namespace: Option<&'static str>,
    /// A method's receiver comes first.
    pub params: Vec<Param>,
    pub result: Pattern,
    pub result_role: Option<ResultRole>,
    /// As the table spells it.
    pub signature: &'static str,
    /// Empty for a built-in that only the compiler calls, which the manual does not list.
    pub doc: &'static str,
    /// The heading that it is listed under.
    pub section: &'static str,
    pub cpu: Cpu,
    pub gpu: Gpu,
    pub effect: Effect,
    /// Which operation it is, if a pass generates calls of it or has a rule for it.
    pub intrinsic: Option<Intrinsic>,
    /// How staging removes it from GPU code, where it has no lowering of its own.
    pub elimination: Option<Elimination>,
    /// It always raises an error, so the code after a call is unreachable.
    pub never_returns: bool,
    /// A script that calls it may show an earlier frame's pixels, so no frame of it can be skipped.
    pub needs_history: bool,
    /// For a built-in that makes a matrix from floats: each element by column, as `Some` if it is the same for all
    /// arguments. Staging writes those into the shader, and sends only the others.
    pub constant_elements: Option<&'static [Option<f64>]>,
}

#[derive(Debug)]
pub struct Param {
    pub name: &'static str,
    pub pattern: Pattern,
    pub role: Option<ParamRole>,
}

/// What an argument means, beyond its type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ParamRole {
    /// An angle in degrees. The CPU takes whole turns off it before it is narrowed to f32, which keeps its precision.
    Degrees,
    /// A hue in turns.
    Hue,
    /// An index into the vector or the matrix that is the first argument. One that is out of bounds is an error.
    ComponentIndex,
    /// A position in a list or a string, or a count, which may be given as an integer too.
    Position,
    /// A number at whose whole or half values the result jumps, so that an error in its last bit can matter.
    Quantised,
    /// A number from 0 to 1.
    UnitInterval,
    /// A colour that is drawn as it is.
    DrawnColor,
    /// The name of a key on the keyboard.
    KeyName,
    /// The first value of a fold, which can take its type from the function that comes after it.
    Accumulator,
}

/// What a result means, beyond its type. Lints guess the scale and the unit of a number from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResultRole {
    Radians,
    Degrees,
    Whole,
    /// What is left of the first argument after a division by the second.
    Remainder,
    /// A number on the scale of the arguments from the one position to the other.
    Between(usize, usize),
}

/// The identity of a built-in that a pass generates or recognises. Overloads share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    Unary(UnaryOperator),
    Binary(BinaryOperator),
    /// `vector[index]` or `matrix[index]`
    Component,
    /// A vector or a matrix with one part replaced, for `vector[index] = value`.
    WithComponent,
    /// A vector that has one number in each component.
    Splat,
    /// `as float`, and the same for each component of a vector.
    ToFloat,
    /// `as int` or `as uint`, and the same for each component of a vector.
    ToInteger(Signedness),
    /// `as bool`
    ToBool,
    /// The origin that a string names.
    ToOrigin,
    /// The colour that a string names.
    CssColor,
    /// `as string`, and a template string.
    ToString,
    /// Gives its first operand, after checking that it still has the tag that a type test saw.
    CheckNarrowed,
    /// Marks a list as an array, whose length cannot change.
    FixLength,
    /// `[value; count]`
    Repeat,
    /// `[key: value, ..]`, from a list of pairs.
    NewDict,
    Dict(DictOp),
    DictLength,
    /// A deep copy. While a kernel is staged, it also marks each new struct or list that the kernel changes.
    Clone,
    /// Gives its operand. While a kernel is staged, it marks a struct that the CPU has sent.
    Captured,
    /// `dfdx`, `dfdy` or `fwidth`.
    Derivative(Derivative),
    /// What to add to a paint's point to reach the next pixel along x, and then along y.
    PixelSteps,
    /// Raises an error with a message.
    Fail,
    /// `console << ...`
    Print(Level),
    /// The first slot of a heap object: the function of a closure, or the kind of a stored transform op.
    ObjectTag,
    /// A shape's own copy of a list of points.
    CopyPoints,
    /// The first of a list of points, or zero.
    FirstPoint,
    /// `background(paint)`
    PaintBackground,
    /// `background(color)`
    ColorBackground,
    /// `persist(keep)`
    Persist,
    /// `stroke(width)`
    StrokeMode,
    /// The two lengths that a list given as `dash:` holds.
    DashPattern,
    /// Begins a `with` block whose operand is a matrix. It gives the product of the blocks around it, which
    /// [`Intrinsic::EndMatrix`] takes.
    BeginMatrix,
    EndMatrix,
    /// The same for a warp. Both take the warp.
    BeginWarp,
    EndWarp,
    /// The operands of the `with` blocks that are running, for a prelude.
    Placement,
    /// Sends the shapes that are pushed from now on to a layer, until [`Intrinsic::EndLayer`] gives its image.
    BeginLayer,
    EndLayer,
    /// The position and the size of the shape that is being pushed, for a prelude.
    Bounds,
    /// `nearest`, `repeat` or `mirror`.
    SetImageFlags,
    /// A colour from an image of the script.
    ReadImage(ImageRead),
    /// What that becomes in a kernel, where the image is three operands: an input that stands for a texture, the
    /// image's size, and its flags as a constant.
    ReadTexture(ImageRead),
    /// The trip count of a counted loop.
    TripCount,
    StringLength,
    /// `text.split(separator)`
    Split,
    /// `list.enumerate()`
    Enumerate,
    RangeContains,
    /// `sin` or `cos`.
    Sinusoid,
    Sqrt,
    Floor,
    Fract,
    Abs,
    Min,
    Max,
    Clamp,
    Lerp,
    Smoothstep,
    /// The function `pow`.
    Pow,
    Dot,
    Length,
    Distance,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Derivative {
    AlongX,
    AlongY,
    /// The sum of the sizes of the other two.
    Width,
}

/// What a built-in that divides gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Division {
    Quotient,
    Remainder,
}

impl Division {
    pub fn by_zero(self) -> Fault {
        Fault::new(match self {
            Division::Quotient => "division by zero",
            Division::Remainder => "modulo by zero",
        })
    }
}

/// How the CPU computes a built-in. The `Each` kinds work component by component, and repeat a number
/// to match a vector.
#[derive(Clone, Copy, Debug)]
pub enum Cpu {
    Each1(fn(f64) -> f64),
    Each2(fn(f64, f64) -> f64),
    Each3(fn(f64, f64, f64) -> f64),
    /// As `Each2`, failing when a component of the second operand is zero.
    Dividing(fn(f64, f64) -> f64, Division),
    /// From the slots of all the arguments to the slots of the result.
    Pure(fn(args: &[f64], out: &mut [f64])),
    /// As `Pure`, but it may fail.
    Fallible(fn(args: &[f64], out: &mut [f64]) -> Result<(), Fault>),
    /// It needs the heap or the host.
    Native(fn(&mut NativeCall) -> Result<(), Fault>),
    /// It takes a function, or needs a list or a loop in GPU code, so it is written in the language: the body, with the
    /// parameters in scope.
    Script(&'static str),
    /// The checker turns it into plain IR, so no back end meets it.
    Sugar(Sugar),
    /// The VM has an instruction for it.
    Instruction(Instruction),
}

/// What the checker writes in place of a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sugar {
    /// The constructor of a number, a vector, a colour or a matrix.
    Construct,
    /// The same slots as another type.
    Reinterpret,
    /// The length of a list.
    Length,
    /// The constructor of a shape.
    Shape(ShapeKind),
    /// `shape.in(dx, dy)`
    Offset,
    /// `layer(draw)`, which calls `draw` between the beginning and the end of a layer.
    Layer,
    /// `background(picture)`, which is the background of a paint that reads the picture.
    Backdrop,
    /// A result that succeeded.
    Ok,
    /// A result that failed.
    Error,
}

/// The built-ins that are instructions of the VM.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    /// `list.push(value)`
    Push,
    /// `background(paint)`
    PaintBackground,
    /// `clear(color)`
    Clear,
    /// See [`Intrinsic::PixelSteps`].
    PixelSteps,
    Image(ImageOp),
    Dict(DictOp),
    /// `dict.len`
    DictLength,
}

/// What is done with one key of a dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DictOp {
    /// `dict[key]`
    Index,
    /// `dict[key] = value`
    Set,
    Get,
    Has,
    Remove,
}

/// What the VM's instruction for images does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ImageOp {
    /// `load(path)`
    Load,
    /// `image(width, height, paint)`
    Paint,
    /// `image(width, height, colors)`
    FromColors,
    BeginLayer,
    BeginSizedLayer,
    EndLayer,
    Blur,
    Read(ImageRead),
    /// `previous(p)`, which reads the renderer's last picture.
    Previous,
}

/// How a shader computes a built-in. Where the CPU body is an `Each` kind, operands may mix floats and vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gpu {
    /// No shader can compute it.
    None,
    Unary(naga::UnaryOperator),
    /// WGSL's own operator. A comparison of vectors holds when it holds for every component.
    Binary(naga::BinaryOperator),
    /// WGSL's own function, which means the same.
    Math(naga::MathFunction),
    /// A function of `shaders/maths.wgsl`, for where WGSL has none or means something else. One with the suffix
    /// `_vec2` (and so on, by the first operand's type) is preferred; an `Each` kind otherwise goes by component.
    Helper(&'static str),
    /// `==` (true) or `!=` (false) on two values of any one type.
    Equality(bool),
    /// `vector[index]`, with the index clamped.
    Component,
    /// The vector with that component replaced.
    WithComponent,
    /// The operand in each component.
    Splat,
    /// WGSL's own conversion of each component, which means the same.
    Convert,
    /// The same bits as another type.
    Bitcast,
    /// The renderer's `previous`.
    Previous,
    /// A function of `shaders/images.wgsl`.
    Texture(ImageRead),
    /// The renderer's `pixel_steps`.
    PixelSteps,
}

/// Why GPU code may call a built-in that no shader can compute.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Elimination {
    /// It only checks or marks its first operand, so the call becomes that operand.
    FirstOperand,
    /// The CPU computes it ahead, or it is folded.
    Hoisted,
    /// Structs are plain values on the GPU, so the overload for plain values takes over.
    PlainOverload,
    /// The stager has a rule for its [`Intrinsic`].
    ByRule,
}

/// What a call does besides giving a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    None,
    /// It changes its receiver, a list, and keeps the length.
    Reorders,
    /// It changes the length of its receiver, a list.
    Resizes,
    /// It changes its receiver, a dictionary.
    ChangesDict,
    /// It writes to the console.
    Prints,
    /// It advances or restarts the random number generator.
    Random,
    /// It begins or ends a `with` block, which only code that may draw can do.
    Places,
    /// Both `Reorders` and `Random`.
    Shuffles,
    /// It reads or changes anything else outside the script's values: files, keys or the canvas.
    External,
}

impl Effect {
    /// Whether it reaches outside the machine.
    pub fn is_external(self) -> bool {
        match self {
            Effect::Prints | Effect::Random | Effect::Shuffles | Effect::External => true,
            Effect::None | Effect::Reorders | Effect::Resizes | Effect::ChangesDict | Effect::Places => false,
        }
    }

    /// Whether it changes its receiver, a list.
    pub fn changes_list(self) -> bool {
        match self {
            Effect::Reorders | Effect::Resizes | Effect::Shuffles => true,
            Effect::None
            | Effect::ChangesDict
            | Effect::Prints
            | Effect::Random
            | Effect::Places
            | Effect::External => false,
        }
    }
}

impl Builtin {
    pub fn is(&self, intrinsic: Intrinsic) -> bool {
        self.intrinsic == Some(intrinsic)
    }

    /// The operator with two operands that this is an overload of.
    pub fn binary_operator(&self) -> Option<BinaryOperator> {
        if let Some(Intrinsic::Binary(operator)) = self.intrinsic { Some(operator) } else { None }
    }

    /// The derivative that this takes.
    pub fn derivative(&self) -> Option<Derivative> {
        if let Some(Intrinsic::Derivative(derivative)) = self.intrinsic { Some(derivative) } else { None }
    }

    /// Whether it reads one key of a dictionary, or its length. The CPU can do that ahead for GPU code.
    pub fn reads_dict(&self) -> bool {
        matches!(self.intrinsic, Some(Intrinsic::Dict(_) | Intrinsic::DictLength)) && self.effect == Effect::None
    }

    /// The comparison that this is an overload of.
    pub fn comparison(&self) -> Option<Comparison> {
        if let Some(BinaryOperator::Compare(comparison)) = self.binary_operator() { Some(comparison) } else { None }
    }

    /// Whether the argument at this position has this role. A variadic built-in has more arguments than parameters.
    pub fn has_role(&self, position: usize, role: ParamRole) -> bool {
        self.params.get(position).is_some_and(|param| param.role == Some(role))
    }

    /// Whether [`Builtin::evaluate`] can compute it.
    pub fn is_pure(&self) -> bool {
        self.is_componentwise() || matches!(self.cpu, Cpu::Pure(_) | Cpu::Fallible(_))
    }

    /// Whether it works component by component.
    pub fn is_componentwise(&self) -> bool {
        matches!(self.cpu, Cpu::Each1(_) | Cpu::Each2(_) | Cpu::Each3(_) | Cpu::Dividing(..))
    }

    /// Whether the manual and the editor list it as usable in GPU code.
    pub fn fits_gpu(&self) -> bool {
        match self.cpu {
            Cpu::Sugar(Sugar::Ok | Sugar::Error | Sugar::Layer | Sugar::Backdrop) => false,
            Cpu::Sugar(Sugar::Shape(kind)) => kind.info().instanced.is_some(),
            Cpu::Sugar(Sugar::Construct | Sugar::Reinterpret | Sugar::Length | Sugar::Offset) => true,
            Cpu::Script(_) => self.effect == Effect::None && !matches!(self.result, Pattern::List(_)),
            Cpu::Native(_) | Cpu::Instruction(_) => {
                self.gpu != Gpu::None || self.elimination == Some(Elimination::ByRule)
            }
            // With no operands it is folded to a constant.
            Cpu::Each1(_) | Cpu::Each2(_) | Cpu::Each3(_) | Cpu::Dividing(..) | Cpu::Pure(_) | Cpu::Fallible(_) => {
                self.gpu != Gpu::None || self.params.is_empty() || self.elimination == Some(Elimination::ByRule)
            }
        }
    }

    /// Computes a pure built-in from the slots of each argument.
    pub fn evaluate(&self, args: &[&[f64]], out: &mut [f64]) -> Result<(), Fault> {
        // A float has one slot, which serves for every component.
        let operand = |arg: usize, component: usize| args[arg][component.min(args[arg].len() - 1)];
        match self.cpu {
            Cpu::Each1(body) => fill_by_index(out, |i| body(operand(0, i))),
            Cpu::Dividing(_, division) if args[1].contains(&0.0) => return Err(division.by_zero()),
            Cpu::Each2(body) | Cpu::Dividing(body, _) => fill_by_index(out, |i| body(operand(0, i), operand(1, i))),
            Cpu::Each3(body) => fill_by_index(out, |i| body(operand(0, i), operand(1, i), operand(2, i))),
            Cpu::Pure(body) => body(&args.concat(), out),
            Cpu::Fallible(body) => body(&args.concat(), out)?,
            Cpu::Native(_) | Cpu::Script(_) | Cpu::Sugar(_) | Cpu::Instruction(_) => {
                return Err(Fault::new(format!("`{}` has no value before the script runs", self.name)));
            }
        }
        Ok(())
    }
}

/// Sets each slot to a function of its index.
#[inline]
pub(super) fn fill_by_index(out: &mut [f64], value: impl Fn(usize) -> f64) {
    for (index, slot) in out.iter_mut().enumerate() {
        *slot = value(index);
    }
}

/// Starts a row: a pure function of its arguments' values, for the CPU only, until the methods below say otherwise.
/// See [`signature`] for the notation.
pub(super) fn row(signature: &'static str, doc: &'static str, cpu: Cpu) -> Builtin {
    let signature::ParsedSignature { name, form, namespace, params, result } = signature::parse(signature);
    Builtin {
        name,
        form,
        namespace,
        params: params.into_iter().map(|(name, pattern)| Param { name, pattern, role: None }).collect(),
        result,
        result_role: None,
        signature,
        doc,
        section: "",
        cpu,
        gpu: Gpu::None,
        effect: Effect::None,
        intrinsic: None,
        elimination: None,
        never_returns: false,
        needs_history: false,
        constant_elements: None,
    }
}

impl Builtin {
    pub(super) fn gpu(self, gpu: Gpu) -> Self {
        Builtin { gpu, ..self }
    }

    pub(super) fn math(self, function: naga::MathFunction) -> Self {
        self.gpu(Gpu::Math(function))
    }

    pub(super) fn helper(self, name: &'static str) -> Self {
        self.gpu(Gpu::Helper(name))
    }

    pub(super) fn unary(self, operator: UnaryOperator) -> Self {
        debug_assert_eq!((self.name, self.params.len()), (operator.symbol(), 1));
        self.intrinsic(Intrinsic::Unary(operator))
    }

    pub(super) fn binary(self, operator: BinaryOperator) -> Self {
        debug_assert_eq!((self.name, self.params.len()), (operator.symbol(), 2));
        self.intrinsic(Intrinsic::Binary(operator))
    }

    pub(super) fn effect(self, effect: Effect) -> Self {
        Builtin { effect, ..self }
    }

    pub(super) fn intrinsic(self, intrinsic: Intrinsic) -> Self {
        Builtin { intrinsic: Some(intrinsic), ..self }
    }

    pub(super) fn eliminated(self, how: Elimination) -> Self {
        Builtin { elimination: Some(how), ..self }
    }

    pub(super) fn diverging(self) -> Self {
        Builtin { never_returns: true, ..self }
    }

    pub(super) fn with_history(self) -> Self {
        Builtin { needs_history: true, ..self }
    }

    /// Declares which elements of the resulting matrix are constant. Each inner array is a column.
    pub(super) fn constant_elements<const N: usize>(self, columns: &'static [[Option<f64>; N]; N]) -> Self {
        Builtin { constant_elements: Some(columns.as_flattened()), ..self }
    }

    pub(super) fn gives(self, role: ResultRole) -> Self {
        Builtin { result_role: Some(role), ..self }
    }

    /// Gives a role to the parameter at this position, where a method's receiver is 0.
    pub(super) fn role(mut self, position: usize, role: ParamRole) -> Self {
        self.params[position].role = Some(role);
        self
    }
}
