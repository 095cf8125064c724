//! Writes operations on matrices of whole floats.

use super::Generator;
use super::expressions::BoundedExpr;
use super::types::Type;

/// No element of a reduced matrix is larger than this.
const MAX_SMALL: f64 = 7.0;

impl Generator {
    /// The function that stands in for `%`, which a matrix lacks.
    pub fn matrix_reducer(&self) -> String {
        let Some(size) = self.features.matrices else { return String::new() };
        let columns = Vec::from_iter((0..size).map(|column| format!("m[{column}] % {MAX_SMALL}"))).join(", ");
        format!("fn small_{}(m: mat{size}) -> mat{size} {{ return mat{size}({columns}) }}\n", self.seed)
    }

    pub fn reduced_matrix(&self, text: &str) -> String {
        format!("small_{}({text})", self.seed)
    }

    pub fn small_matrix(&mut self, size: usize, depth: usize) -> String {
        let matrix = self.value(&Type::Matrix(size), depth).0;
        self.reduced_matrix(&matrix)
    }

    pub fn construct_matrix(&mut self, size: usize, depth: usize) -> String {
        let parts = match self.rng.below(6) {
            0 => vec![Type::Float],
            1 if size < 4 => return format!("mat{size}({})", self.construct_matrix(size + 1, 0)),
            2 | 3 if size < 4 => vec![Type::Float; size * size],
            _ => vec![Type::Vector(size); size],
        };
        let parts: Vec<_> = parts.iter().map(|part| self.storable(part, depth)).collect();
        format!("mat{size}({})", parts.join(", "))
    }

    pub fn matrix(&mut self, size: usize, depth: usize) -> BoundedExpr {
        let ty = Type::Matrix(size);
        let (a, x) = self.operand(&ty, depth);
        let (k, z) = self.operand(&Type::Float, depth);
        match self.rng.below(10) {
            0 | 1 => {
                let (b, y) = self.operand(&ty, depth);
                (format!("({a} {} {b})", self.rng.pick(&["+", "-"])), x + y)
            }
            2 | 3 => (format!("({a} * {})", self.small_matrix(size, depth)), 4.0 * MAX_SMALL * x),
            4 => (format!("(-{a})"), x),
            5 => (format!("transpose({a})"), x),
            6 => (format!("({k} * {a})"), x * z),
            7 => (format!("({a} * 8 / 4)"), 2.0 * x),
            // The determinant of a shear is 1, so its inverse is whole.
            8 if size == 2 => (format!("inverse(mat2(1, {k}, 0, 1))"), z.max(1.0)),
            8 if size == 3 => (format!("inverse(mat3_translate({k}, 2))"), z.max(2.0)),
            _ => self.construct(&ty, depth),
        }
    }

    /// A vector times a matrix, on either side.
    pub fn matrix_product(&mut self, size: usize, depth: usize) -> BoundedExpr {
        let (matrix, bound) = self.operand(&Type::Matrix(size), depth);
        let vector = format!("({} % 50)", self.value(&Type::Vector(size), depth).0);
        let (left, right) = if self.one_in(2) { (matrix, vector) } else { (vector, matrix) };
        (format!("({left} * {right})"), 200.0 * bound)
    }

    pub fn determinant(&mut self, size: usize, depth: usize) -> String {
        format!("determinant({})", self.small_matrix(size, depth))
    }

    pub fn matrix_update(&mut self, target: &str, value: &str) -> String {
        let operator = self.rng.pick(&["+", "-", "*"]);
        format!("{target} {operator}= {}  {target} = {}", self.reduced_matrix(value), self.reduced_matrix(target))
    }
}
