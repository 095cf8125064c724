//! Writes the top level of a program.

use super::functions::Param;
use super::types::{Fields, Type};
use super::{Binding, Generator, Variable, entry};

impl Generator {
    pub fn declarations(&mut self) -> String {
        let mut text = self.matrix_reducer();
        for _ in 0..self.rng.below(3) + usize::from(self.features.mutation) {
            if self.features.enums && self.variants.is_empty() && self.one_in(3) {
                text += &self.enumeration();
            }
            let fields = self.fields(|this| if this.one_in(8) { this.list_type() } else { this.data_type(1) });
            self.structs.push(fields);
        }
        if self.features.enums && self.variants.is_empty() {
            text += &self.enumeration();
        }
        for index in 0..self.rng.pick(&[0, 0, 1, 2]) {
            let keyword = self.rng.pick(&["let", "const"]);
            text += &self.global(keyword, format!("top{index}_{}", self.seed));
        }
        if self.features.gpu_lets {
            let first = self.scopes[0].len();
            for index in 0..=self.rng.below(2) {
                text += &self.global("gpu let", format!("own{index}_{}", self.seed));
            }
            // Until now they were read as captures are, so that no two of them start with one object.
            self.scopes[0][first..].iter_mut().for_each(|it| it.binding = Binding::GpuLet);
        }
        for index in 0..self.structs.len() {
            text += &self.structure(index);
        }
        for index in 0..self.rng.below(4) {
            text += &self.helper(index);
        }
        if self.one_in(8) {
            let (params, result) = (vec![Param::of(self.data_type(0))], Type::Function(Type::Float.into()));
            text += &self.function(format!("maker_{}", self.seed), None, params, Some(result), 1);
        }
        let depth = self.rng.pick(&[1, 2, 2, 2, 3]);
        text + &self.function(entry(self.seed), None, vec![Param::of(Type::Float); 3], Some(Type::Vector(4)), depth)
    }

    fn fields(&mut self, mut field_type: impl FnMut(&mut Self) -> Type) -> Fields {
        let names = self.rng.pick(&[&["pos", "target"][..], &["tag", "n"], &["f32", "θ", "__x"], &["first"]]);
        names.iter().map(|&name| (name, field_type(self))).collect()
    }

    fn structure(&mut self, index: usize) -> String {
        let ty = Type::Struct(index);
        let field = |(name, ty): &(&str, Type)| format!("let {name}: {}\n", self.type_name(ty));
        let mut members: String = self.structs[index].iter().map(field).collect();
        for method in 0..self.rng.pick(&[0, 0, 1, 1, 2]) {
            let params = (0..self.rng.below(2)).map(|_| self.param()).collect::<Vec<_>>();
            let result = if self.one_in(3) { Some(ty.clone()) } else { self.result_type(&params) };
            let depth = self.rng.below(2);
            members += &self.function(format!("method{method}"), Some(ty.clone()), params, result, depth);
        }
        format!("struct {} {{\n{members}}}\n", self.type_name(&ty))
    }

    fn enumeration(&mut self) -> String {
        // GPU code cannot read a list in a variant.
        let field_type = |this: &mut Self| {
            let ty = this.data_type(1);
            if this.holds(&ty, Type::is_list) { this.simple_type() } else { ty }
        };
        let variant = |_| if self.one_in(2) { Vec::new() } else { self.fields(field_type) };
        self.variants = (0..3).map(variant).collect();
        let variant = |(index, fields): (usize, &Fields)| {
            let fields: Vec<_> = fields.iter().map(|(name, ty)| format!("{name}: {}", self.type_name(ty))).collect();
            if fields.is_empty() { format!("V{index}\n") } else { format!("V{index} {{ {} }}\n", fields.join(", ")) }
        };
        let variants: String = self.variants.iter().enumerate().map(variant).collect();
        format!("enum {} {{\n{variants}}}\n{}", self.type_name(&Type::Enum), self.enum_checksum())
    }

    fn global(&mut self, keyword: &str, name: String) -> String {
        let ty = if self.one_in(3) { self.list_type() } else { self.data_type(1) };
        let ty = if keyword == "gpu let" && self.has_inner_list(&ty) { self.simple_type() } else { ty };
        let value = self.storable(&ty, 1);
        let text = format!("{keyword} {name}: {} = {value}\n", self.type_name(&ty));
        self.scopes[0].push(Variable { name, ty, binding: Binding::Captured });
        text
    }

    /// A top-level function, which may overload an earlier one.
    fn helper(&mut self, index: usize) -> String {
        let params: Vec<_> = (0..=self.rng.below(3)).map(|_| self.param()).collect();
        let result = self.result_type(&params);
        // Overloads differ in their first parameters, whose arguments must have types of their own.
        let key = |param: &Param| {
            let is_inferred = |ty: &Type| matches!(ty, Type::Optional(_) | Type::Function(_));
            (!self.holds(&param.ty, is_inferred)).then(|| self.type_name(&param.ty))
        };
        let shared = format!("overloaded_{}", self.seed);
        let mut namesakes = self.functions.iter().filter(|it| it.name == shared);
        let can_overload = key(&params[0]).is_some() && namesakes.all(|it| key(&it.params[0]) != key(&params[0]));
        // An overload is chosen before `[1, 2]` could be taken for a list of optionals.
        let is_optional = |ty: &Type| matches!(ty, Type::Optional(_));
        let is_inferred =
            |it: &Param| matches!(it.ty, Type::List(_) | Type::Pair(..)) && self.holds(&it.ty, is_optional);
        let can_overload = can_overload && !params.iter().any(is_inferred);
        let name = if can_overload && !self.one_in(3) { shared } else { format!("helper{index}_{}", self.seed) };
        let depth = self.rng.pick(&[0, 1, 1, 2]);
        self.function(name, None, params, result, depth)
    }

    fn param(&mut self) -> Param {
        let ty = self.any_type();
        let can_be_inout = !self.holds(&ty, |ty| matches!(ty, Type::List(_) | Type::Function(_)));
        Param { is_inout: self.features.inout && can_be_inout && self.one_in(2), ty }
    }

    /// Often the type of a parameter, so that the function may return its argument.
    fn result_type(&mut self, params: &[Param]) -> Option<Type> {
        let has_effects = self.features.mutation || self.features.gpu_lets || params.iter().any(|it| it.is_inout);
        let given: Vec<_> = params.iter().filter(|it| !matches!(it.ty, Type::Function(_))).collect();
        match self.rng.below(6) {
            0 | 1 if has_effects => None,
            2 | 3 if let Some(param) = self.pick_if_any(&given) => Some(param.ty.clone()),
            4 => Some(Type::Float),
            _ => Some(self.data_type(2)),
        }
    }
}
