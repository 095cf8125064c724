//! A seeded generator of well-typed programs that fit the GPU.
//!
//! Every number that they compute is whole and below 2^24, so f32 and f64 must agree exactly, and no branch can go
//! another way because of rounding.

use super::device::Rng;

/// No variable, argument or result is larger than this, even after every `++` that can reach it.
pub const MAX_STORED: f64 = 2000.0;
/// A number that may be larger than this is reduced by a remainder before it is stored.
const MAX_STORABLE: f64 = 1000.0;

/// Ordinary names, and those that the shading languages reserve or that the shader generator uses itself.
const NAMES: &str = "a b c d n x y p q t x_2 θ größe _2 __x main f32 u32 vec2f array select mix all loop var switch \
    target filter uniform smooth half int sample gl_x value choice result undecided running inputs lists table \
    remainder power iTime";

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Float,
    Bool,
    Vector(usize),
    Pair(Box<Type>, Box<Type>),
    Optional(Box<Type>),
    /// Indexes [`Generator::structs`].
    Struct(usize),
    /// A list that is never empty.
    List(Box<Type>),
    /// A function from a float to this type.
    Function(Box<Type>),
}

impl Type {
    pub fn is_numeric(&self) -> bool {
        matches!(self, Type::Float | Type::Vector(_))
    }
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub is_assignable: bool,
}

#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub params: Vec<Type>,
    pub result: Type,
    /// Roughly the loop iterations and calls that one call of it costs.
    pub cost: usize,
}

pub struct Generator {
    pub rng: Rng,
    /// The suffix of every top-level name, so that many programs fit in one script.
    seed: u64,
    pub structs: Vec<Vec<(&'static str, Type)>>,
    pub functions: Vec<Function>,
    pub scopes: Vec<Vec<Variable>>,
    /// The result type of the current function.
    result: Type,
    /// How often the current statement may run in one call.
    pub repeats: usize,
    /// What the current function has cost so far.
    pub cost: usize,
    in_loop: bool,
}

/// The text of a program whose entry is `fn main_SEED(x: float, y: float, z: float) -> vec4`.
pub fn program(seed: u64) -> String {
    // A driver's time grows much faster than a program's length, so few are long.
    let max_length = if seed.is_multiple_of(100) { 30_000 } else { 2_500 };
    let attempt = |attempt: u64| {
        let mut generator = Generator {
            rng: Rng::new(seed << 16 | attempt),
            seed,
            structs: Vec::new(),
            functions: Vec::new(),
            scopes: vec![Vec::new()],
            result: Type::Float,
            repeats: 1,
            cost: 0,
            in_loop: false,
        };
        generator.program()
    };
    (0..).map(attempt).find(|text| (max_length / 4..max_length).contains(&text.len())).unwrap()
}

impl Generator {
    fn program(&mut self) -> String {
        let mut text = String::new();
        for index in 0..self.rng.below(3) {
            let names = self.rng.pick(&[&["pos", "target"][..], &["f32", "θ", "__x"], &["first"]]);
            let fields: Vec<_> = names.iter().map(|&name| (name, self.data_type(1))).collect();
            let members: Vec<_> =
                fields.iter().map(|(name, ty)| format!("let {name}: {}", self.type_name(ty))).collect();
            text += &format!("struct {} {{ {} }}\n", self.type_name(&Type::Struct(index)), members.join("  "));
            self.structs.push(fields);
        }
        for index in 0..self.rng.below(3) {
            let element = self.data_type(1);
            let ty = if self.rng.below(2) == 0 { Type::List(element.into()) } else { element };
            let name = format!("top{index}_{}", self.seed);
            let keyword = self.rng.pick(&["let", "const"]);
            let value = self.storable(&ty, 1);
            text += &format!("{keyword} {name}: {} = {value}\n", self.type_name(&ty));
            self.scopes[0].push(Variable { name, ty, is_assignable: false });
        }
        for index in 0..self.rng.below(4) {
            let params = (0..1 + self.rng.below(3)).map(|_| self.any_type()).collect();
            let result = self.data_type(2);
            text += &self.function(format!("helper{index}_{}", self.seed), params, result);
        }
        if self.rng.below(4) == 0 {
            let name = format!("maker_{}", self.seed);
            let result = Type::Function(Type::Float.into());
            text += &self.function(name, vec![Type::Float], result);
        }
        text + &self.function(format!("main_{}", self.seed), vec![Type::Float; 3], Type::Vector(4))
    }

    /// A type that is neither a list nor a function.
    pub fn data_type(&mut self, depth: usize) -> Type {
        match self.rng.below(if depth == 0 { 8 } else { 12 }) {
            0 => Type::Bool,
            1..=3 => Type::Vector(2 + self.rng.below(3)),
            8 => Type::Pair(self.data_type(depth - 1).into(), self.data_type(depth - 1).into()),
            9 => Type::Optional(self.data_type(0).into()),
            10 | 11 if !self.structs.is_empty() => Type::Struct(self.rng.below(self.structs.len())),
            _ => Type::Float,
        }
    }

    fn any_type(&mut self) -> Type {
        match self.rng.below(9) {
            0 => Type::Function(self.data_type(0).into()),
            1 => Type::List(self.data_type(1).into()),
            _ => self.data_type(2),
        }
    }

    pub fn type_name(&self, ty: &Type) -> String {
        match ty {
            Type::Float => "float".into(),
            Type::Bool => "bool".into(),
            Type::Vector(size) => format!("vec{size}"),
            Type::Pair(first, rest) => format!("({}, {})", self.type_name(first), self.type_name(rest)),
            Type::Optional(inner) => format!("{}?", self.type_name(inner)),
            Type::Struct(index) => format!("Thing{index}_{}", self.seed),
            Type::List(element) => format!("list[{}]", self.type_name(element)),
            Type::Function(result) => format!("fn(float) -> {}", self.type_name(result)),
        }
    }

    /// Adds a variable to the innermost scope. It may shadow an outer one.
    fn declare(&mut self, ty: Type, is_assignable: bool) -> String {
        let scope = self.scopes.last_mut().unwrap();
        let free: Vec<_> = NAMES.split(' ').filter(|name| scope.iter().all(|it| it.name != *name)).collect();
        let name = self.rng.pick(&free).to_owned();
        let is_assignable = is_assignable && !matches!(ty, Type::List(_) | Type::Function(_) | Type::Struct(_));
        scope.push(Variable { name: name.clone(), ty, is_assignable });
        name
    }

    /// The variables in scope that are not shadowed.
    pub fn visible(&self) -> Vec<Variable> {
        let mut visible = Vec::<Variable>::new();
        for variable in self.scopes.iter().rev().flatten() {
            if visible.iter().all(|it| it.name != variable.name) {
                visible.push(variable.clone());
            }
        }
        visible
    }

    fn function(&mut self, name: String, params: Vec<Type>, result: Type) -> String {
        self.cost = 1;
        let depth = if self.rng.below(16) == 0 { 3 } else { 1 + self.rng.below(2) };
        let text = format!("fn {name}{}\n", self.signature_and_body(&params, &result, depth));
        self.functions.push(Function { name, params, result, cost: self.cost });
        text
    }

    pub fn signature_and_body(&mut self, params: &[Type], result: &Type, depth: usize) -> String {
        let outer_scopes = self.scopes.clone();
        let outer_result = std::mem::replace(&mut self.result, result.clone());
        let was_in_loop = std::mem::replace(&mut self.in_loop, false);
        for captured in self.scopes.iter_mut().flatten() {
            captured.is_assignable = false;
        }
        self.scopes.push(Vec::new());
        let params: Vec<_> =
            params.iter().map(|ty| format!("{}: {}", self.declare(ty.clone(), true), self.type_name(ty))).collect();
        let statements = self.statements(depth);
        // The function's floats are added to its result, so that a wrong one changes the answer.
        let floats = self.scopes.last().unwrap().iter().filter(|it| it.ty == Type::Float);
        let sum = floats.map(|it| it.name.as_str()).collect::<Vec<_>>().join(" + ");
        let mut value = self.storable(result, 2);
        if !sum.is_empty() {
            if *result == Type::Float {
                value = format!("({value} + {sum}) % 997");
            } else if let Type::Vector(size) = result {
                value = format!("({value} + vec{size}({sum}{})) % 997", ", 0".repeat(size - 1));
            }
        }
        self.scopes = outer_scopes;
        self.result = outer_result;
        self.in_loop = was_in_loop;
        format!("({}) -> {} {{\n{statements}return {value}\n}}", params.join(", "), self.type_name(result))
    }

    /// A value that is small enough to keep.
    pub fn storable(&mut self, ty: &Type, depth: usize) -> String {
        let (text, bound) = self.value(ty, depth);
        if bound > MAX_STORABLE { self.reduced(&text) } else { text }
    }

    /// The value reduced by a remainder, to at most 101.
    pub fn reduced(&mut self, text: &str) -> String {
        let divisor = self.rng.pick(&[7, 16, 97, 101]);
        if self.rng.below(3) == 0 { format!("mod({text}, {divisor})") } else { format!("({text} % {divisor})") }
    }

    fn statements(&mut self, depth: usize) -> String {
        (0..self.rng.below(2 + depth) + depth / 2).map(|_| self.statement(depth) + "\n").collect()
    }

    /// A block, in whose scope `head` may declare variables and write what comes before the brace.
    fn block(&mut self, depth: usize, head: impl FnOnce(&mut Self) -> String) -> String {
        self.scopes.push(Vec::new());
        let head = head(self);
        let statements = self.statements(depth - 1);
        let can_return = !matches!(self.result, Type::Function(_));
        let last = match self.rng.below(10) {
            0 if can_return => format!("return {}\n", self.storable(&self.result.clone(), 1)),
            1 if self.in_loop => "break\n".into(),
            2 if self.in_loop => "continue\n".into(),
            _ => self.assignment().map_or_else(String::new, |it| it + "\n"),
        };
        self.scopes.pop();
        format!("{head} {{\n{statements}{last}}}")
    }

    fn plain_block(&mut self, depth: usize) -> String {
        self.block(depth, |_| String::new())
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.rng.below(if depth == 0 { 6 } else { 14 }) {
            0..=2 if let Some(assignment) = self.assignment() => assignment,
            3 => {
                let first = self.data_type(0);
                let rest = self.data_type(1);
                let ty = Type::Pair(first.clone().into(), rest.clone().into());
                let value = self.storable(&ty, 2);
                let pair = self.declare(ty.clone(), false);
                let parts = format!("let ({}, {}) = {pair}", self.declare(first, true), self.declare(rest, true));
                format!("let {pair}: {} = {value}\n{parts}", self.type_name(&ty))
            }
            6..=8 => {
                let arms: Vec<_> = (0..self.rng.pick(&[1, 1, 1, 2, 3]))
                    .map(|_| format!("if {}{}", self.condition(), self.plain_block(depth)))
                    .collect();
                let otherwise =
                    if self.rng.below(2) == 0 { format!(" else{}", self.plain_block(depth)) } else { String::new() };
                arms.join(" else ") + &otherwise
            }
            9 => {
                let subject = self.value(&Type::Float, 1).0;
                let [first, second, otherwise] = [(); 3].map(|()| self.plain_block(depth));
                format!("match ({subject} % 4) {{\n0, 1 =>{first}\n3 =>{second}\nelse =>{otherwise}\n}}")
            }
            10 => {
                let inner = self.data_type(0);
                let ty = Type::Optional(inner.clone().into());
                let value = self.storable(&ty, 2);
                let optional = self.declare(ty.clone(), true);
                let accept = self.block(depth, |this| format!("if let {} = {optional}", this.declare(inner, false)));
                format!("let {optional}: {} = {value}\n{accept} else{}", self.type_name(&ty), self.plain_block(depth))
            }
            11..=13 if self.repeats < 20 => self.loop_statement(depth),
            _ => {
                let ty = self.any_type();
                let value = self.storable(&ty, 2);
                format!("let {}: {} = {value}", self.declare(ty.clone(), true), self.type_name(&ty))
            }
        }
    }

    fn condition(&mut self) -> String {
        format!("({})", self.value(&Type::Bool, 2).0)
    }

    /// A loop of at most five iterations.
    fn loop_statement(&mut self, depth: usize) -> String {
        let count = format!("({} % 5)", self.value(&Type::Float, 1).0);
        let count = if self.rng.below(3) == 0 { "3".to_owned() } else { format!("abs{count}") };
        let element = self.data_type(1);
        let list = Type::List(element.clone().into());
        let elements = self.storable(&list, 2);
        let was_in_loop = std::mem::replace(&mut self.in_loop, true);
        self.repeats *= 5;
        self.cost += self.repeats;
        let text = match self.rng.below(5) {
            0 => self.block(depth, |this| {
                let dots = this.rng.pick(&["..", "..."]);
                format!("for {} in 0{dots}{count}", this.declare(Type::Float, false))
            }),
            1 => {
                let name = self.declare(list.clone(), false);
                let each = self.block(depth, |this| format!("foreach {} in {name}", this.declare(element, false)));
                format!("let {name}: {} = {elements}\n{each}", self.type_name(&list))
            }
            2 => {
                let left = self.declare(Type::Float, false);
                format!("let {left} = {count}\nwhile {left}-- > 0{}", self.plain_block(depth))
            }
            _ => {
                let limit = self.declare(Type::Float, false);
                let counted = self.block(depth, |this| {
                    let i = this.declare(Type::Float, false);
                    let step = this.rng.pick(&["++", " += 2"]);
                    let limit = if i == limit { "4" } else { &limit };
                    format!("for let {i} = 0; {i} < {limit}; {i}{step}")
                });
                format!("let {limit} = {count}\n{counted}")
            }
        };
        self.repeats /= 5;
        self.in_loop = was_in_loop;
        text
    }

    fn assignment(&mut self) -> Option<String> {
        let targets: Vec<_> = self.visible().into_iter().filter(|it| it.is_assignable).collect();
        if targets.is_empty() {
            return None;
        }
        let Variable { name, ty, .. } = self.rng.pick(&targets);
        let part = self.rng.below(5);
        let (target, ty) = if let Type::Vector(size) = ty {
            match part {
                0 => (format!("{name}.y"), Type::Float),
                1 => (format!("{name}.yx"), Type::Vector(2)),
                2 => (format!("{name}[{}]", self.index(&size.to_string(), 1)), Type::Float),
                _ => (name, ty),
            }
        } else {
            (name, ty)
        };
        let value = self.storable(&ty, 2);
        // An update names its target twice, and an index might differ between the two.
        let can_update = ty.is_numeric() && !target.contains('[');
        Some(match self.rng.below(3) {
            0 if can_update => format!("{target} {}= {value}\n{target} %= 499", self.rng.pick(&["+", "-", "*"])),
            1 if can_update => format!("{target} = ({target} * 3 + {value}) % 499"),
            _ => format!("{target} = {value}"),
        })
    }

    /// An index that is within this length.
    pub fn index(&mut self, length: &str, depth: usize) -> String {
        format!("mod({}, {length})", self.value(&Type::Float, depth).0)
    }
}
