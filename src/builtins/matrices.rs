//! The built-ins for matrices and transforms.
//!
//! A matrix is stored by column. A transform is four slots: offset x, offset y, scale, and angle in degrees. A CPU body
//! gets the slots of all its arguments in one slice, so in a method of `transform` the first argument is at index 4.

use glam::{DMat2, DMat3, DMat4, DVec2, DVec3};
use naga::{BinaryOperator, MathFunction as Math};

use super::Cpu::{self, Fallible, Pure};
use super::{Builtin, Gpu, ParamRole, Sugar, fill_by_index, row};
use crate::heap::Fault;

// The elements of a matrix, for `Builtin::constant_elements`. Each inner array below is a column.
const ZERO: Option<f64> = Some(0.0);
const ONE: Option<f64> = Some(1.0);
const VARY: Option<f64> = None;

const MAT2_ROTATE: [[Option<f64>; 2]; 2] = [[VARY, VARY], [VARY, VARY]];
const MAT3_TRANSLATE: [[Option<f64>; 3]; 3] = [[ONE, ZERO, ZERO], [ZERO, ONE, ZERO], [VARY, VARY, ONE]];
const MAT3_ROTATE: [[Option<f64>; 3]; 3] = [[VARY, VARY, ZERO], [VARY, VARY, ZERO], [ZERO, ZERO, ONE]];
const MAT3_SCALE: [[Option<f64>; 3]; 3] = [[VARY, ZERO, ZERO], [ZERO, VARY, ZERO], [ZERO, ZERO, ONE]];
const MAT4_TRANSLATE: [[Option<f64>; 4]; 4] =
    [[ONE, ZERO, ZERO, ZERO], [ZERO, ONE, ZERO, ZERO], [ZERO, ZERO, ONE, ZERO], [VARY, VARY, VARY, ONE]];
const MAT4_SCALE: [[Option<f64>; 4]; 4] =
    [[VARY, ZERO, ZERO, ZERO], [ZERO, VARY, ZERO, ZERO], [ZERO, ZERO, VARY, ZERO], [ZERO, ZERO, ZERO, ONE]];
const MAT4_ROTATE_X: [[Option<f64>; 4]; 4] =
    [[ONE, ZERO, ZERO, ZERO], [ZERO, VARY, VARY, ZERO], [ZERO, VARY, VARY, ZERO], [ZERO, ZERO, ZERO, ONE]];
const MAT4_ROTATE_Y: [[Option<f64>; 4]; 4] =
    [[VARY, ZERO, VARY, ZERO], [ZERO, ONE, ZERO, ZERO], [VARY, ZERO, VARY, ZERO], [ZERO, ZERO, ZERO, ONE]];
const MAT4_ROTATE_Z: [[Option<f64>; 4]; 4] =
    [[VARY, VARY, ZERO, ZERO], [VARY, VARY, ZERO, ZERO], [ZERO, ZERO, ONE, ZERO], [ZERO, ZERO, ZERO, ONE]];

pub fn rows() -> Vec<Builtin> {
    let product = Gpu::Binary(BinaryOperator::Multiply);
    let add_to_offset = Pure(|t, out| out.copy_from_slice(&[t[0] + t[4], t[1] + t[5], t[2], t[3]]));
    let translation = Pure(|v, out| DMat3::from_translation(DVec2::from_slice(v)).write_cols_to_slice(out));
    let construct = Cpu::Sugar(Sugar::Construct);
    let transpose_row = |signature| row(signature, "Swaps rows and columns.", Pure(transpose)).math(Math::Transpose);
    let determinant_row =
        |signature| row(signature, "The determinant.", Pure(|m, out| out[0] = determinant(m))).math(Math::Determinant);
    let inverse_row = |signature| {
        row(signature, "The matrix that undoes this one. It is an error if none does.", Fallible(inverse))
            .helper("inverse")
    };
    vec![
        row("mat2() -> mat2", "The identity.", Pure(|_, out| DMat2::IDENTITY.write_cols_to_slice(out))),
        row(
            "mat2(x: vec2, y: vec2) -> mat2",
            "By columns, from numbers and vectors. One number is a diagonal, and a matrix is cut or extended.",
            construct,
        ),
        row("mat2_rotate(degrees: float) -> mat2", "Turns x towards y.", Pure(|v, out| rotation(v[0], 2, (0, 1), out)))
            .helper("mat2_rotate")
            .constant_elements(&MAT2_ROTATE)
            .role(0, ParamRole::Degrees),
        row("mat3() -> mat3", "The identity.", Pure(|_, out| DMat3::IDENTITY.write_cols_to_slice(out))),
        row("mat3(x: vec3, y: vec3, z: vec3) -> mat3", "A matrix by its columns, as for `mat2`.", construct),
        row("mat3_translate(dx: float, dy: float) -> mat3", "Moves.", translation)
            .helper("mat3_translate")
            .constant_elements(&MAT3_TRANSLATE),
        row("mat3_translate(by: vec2) -> mat3", "Moves.", translation).helper("mat3_translate"),
        row("mat3_rotate(degrees: float) -> mat3", "Turns x towards y.", Pure(|v, out| rotation(v[0], 3, (0, 1), out)))
            .helper("mat3_rotate")
            .constant_elements(&MAT3_ROTATE)
            .role(0, ParamRole::Degrees),
        row(
            "mat3_scale(sx: float, sy: float) -> mat3",
            "Stretches from the origin.",
            Pure(|v, out| diagonal(&[v[0], v[1], 1.0], out)),
        )
        .helper("mat3_scale")
        .constant_elements(&MAT3_SCALE),
        row("mat4() -> mat4", "The identity.", Pure(|_, out| DMat4::IDENTITY.write_cols_to_slice(out))),
        row("mat4(x: vec4, y: vec4, z: vec4, w: vec4) -> mat4", "A matrix by its columns, as for `mat2`.", construct),
        row(
            "mat4_translate(x: float, y: float, z: float) -> mat4",
            "Moves.",
            Pure(|v, out| DMat4::from_translation(DVec3::from_slice(v)).write_cols_to_slice(out)),
        )
        .helper("mat4_translate")
        .constant_elements(&MAT4_TRANSLATE),
        row(
            "mat4_scale(x: float, y: float, z: float) -> mat4",
            "Stretches from the origin.",
            Pure(|v, out| diagonal(&[v[0], v[1], v[2], 1.0], out)),
        )
        .helper("mat4_scale")
        .constant_elements(&MAT4_SCALE),
        row(
            "mat4_rotate_x(degrees: float) -> mat4",
            "Turns y towards z.",
            Pure(|v, out| rotation(v[0], 4, (1, 2), out)),
        )
        .helper("mat4_rotate_x")
        .constant_elements(&MAT4_ROTATE_X)
        .role(0, ParamRole::Degrees),
        row(
            "mat4_rotate_y(degrees: float) -> mat4",
            "Turns z towards x.",
            Pure(|v, out| rotation(v[0], 4, (2, 0), out)),
        )
        .helper("mat4_rotate_y")
        .constant_elements(&MAT4_ROTATE_Y)
        .role(0, ParamRole::Degrees),
        row(
            "mat4_rotate_z(degrees: float) -> mat4",
            "Turns x towards y.",
            Pure(|v, out| rotation(v[0], 4, (0, 1), out)),
        )
        .helper("mat4_rotate_z")
        .constant_elements(&MAT4_ROTATE_Z)
        .role(0, ParamRole::Degrees),
        transpose_row("transpose(m: M) -> M"),
        determinant_row("determinant(m: M) -> float"),
        inverse_row("inverse(m: M) -> M"),
        transpose_row("M.transpose() -> M"),
        determinant_row("M.det() -> float"),
        inverse_row("M.inverse() -> M"),
        row("mat2.mul_vec(v: vec2) -> vec2", "`m * v`", Pure(multiply)).gpu(product),
        row("mat3.mul_vec(v: vec3) -> vec3", "`m * v`", Pure(multiply)).gpu(product),
        row("mat4.mul_vec(v: vec4) -> vec4", "`m * v`", Pure(multiply)).gpu(product),
        row("M.scale(k: float) -> M", "Scales every element.", Pure(scale_matrix)).gpu(product),
        row(
            "transform() -> transform",
            "The transform that changes nothing.",
            Pure(|_, out| out.copy_from_slice(&[0.0, 0.0, 1.0, 0.0])),
        ),
        row("transform.move(dx: float, dy: float) -> transform", "Adds to the offset.", add_to_offset)
            .helper("transform_move"),
        row("transform.move(by: vec2) -> transform", "Adds to the offset.", add_to_offset).helper("transform_move_by"),
        row("transform.translate(dx: float, dy: float) -> transform", "Another name for `move`.", add_to_offset)
            .helper("transform_move"),
        row("transform.translate(by: vec2) -> transform", "Another name for `move`.", add_to_offset)
            .helper("transform_move_by"),
        row(
            "transform.scale(k: float) -> transform",
            "Multiplies the scale.",
            Pure(|t, out| out.copy_from_slice(&[t[0], t[1], t[2] * t[4], t[3]])),
        )
        .helper("transform_scale"),
        row(
            "transform.rotate(degrees: float) -> transform",
            "Adds to the angle, counter-clockwise on screen.",
            Pure(|t, out| out.copy_from_slice(&[t[0], t[1], t[2], t[3] + t[4]])),
        )
        .helper("transform_rotate")
        .role(1, ParamRole::Degrees),
    ]
}

/// A matrix times a matrix or a vector. The right operand has as many slots as the result.
pub fn multiply(args: &[f64], out: &mut [f64]) {
    let (matrix, columns) = args.split_at(args.len() - out.len());
    let size = matrix.len().isqrt();
    for (column, out) in columns.chunks(size).zip(out.chunks_mut(size)) {
        for (row, out) in out.iter_mut().enumerate() {
            *out = (0..size).map(|k| matrix[k * size + row] * column[k]).sum();
        }
    }
}

/// A vector, as a row, times a matrix.
pub fn multiply_row(args: &[f64], out: &mut [f64]) {
    let (row, matrix) = args.split_at(out.len());
    fill_by_index(out, |column| row.iter().zip(&matrix[column * row.len()..]).map(|(a, b)| a * b).sum());
}

/// A matrix times a float.
pub fn scale_matrix(args: &[f64], out: &mut [f64]) {
    let factor = args[out.len()];
    fill_by_index(out, |index| args[index] * factor);
}

/// The matrix with these values on its diagonal, and zeros elsewhere.
fn diagonal(values: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (out, value) in out.iter_mut().step_by(values.len() + 1).zip(values) {
        *out = *value;
    }
}

/// The matrix with `size` columns that turns the axis `from` towards the axis `to`. Whole quarter turns are taken off
/// the angle and applied by swapping, so that they are exact.
pub fn rotation(degrees: f64, size: usize, (from, to): (usize, usize), out: &mut [f64]) {
    let degrees = degrees % 360.0;
    let quarters = (degrees / 90.0).round();
    let (sin, cos) = (degrees - quarters * 90.0).to_radians().sin_cos();
    let (sin, cos) = [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][(quarters as i32 & 3) as usize];
    diagonal(&[1.0; 4][..size], out);
    out[from * size + from] = cos;
    out[from * size + to] = sin;
    out[to * size + from] = -sin;
    out[to * size + to] = cos;
}

fn transpose(matrix: &[f64], out: &mut [f64]) {
    let size = matrix.len().isqrt();
    fill_by_index(out, |index| matrix[index % size * size + index / size]);
}

fn determinant(matrix: &[f64]) -> f64 {
    match matrix.len() {
        4 => DMat2::from_cols_slice(matrix).determinant(),
        9 => DMat3::from_cols_slice(matrix).determinant(),
        16 => DMat4::from_cols_slice(matrix).determinant(),
        _ => unreachable!("a matrix has two to four columns"),
    }
}

/// The sum of the magnitudes of a determinant's terms, which its rounding error is proportional to. It expands along
/// the first of `columns`, over the rows whose bits are not set in `used_rows`.
fn absolute_permanent(columns: &[f64], size: usize, used_rows: u8) -> f64 {
    let Some((column, rest)) = columns.split_at_checked(size) else { return 1.0 };
    let rows = (0..size).filter(|&row| used_rows & (1 << row) == 0 && column[row] != 0.0);
    rows.map(|row| column[row].abs() * absolute_permanent(rest, size, used_rows | (1 << row))).sum()
}

fn inverse(matrix: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    // A determinant within rounding of zero is zero. The bound is relative, so a tiny scale is still invertible.
    let rounding_error = absolute_permanent(matrix, matrix.len().isqrt(), 0) * 8.0 * f64::EPSILON;
    if determinant(matrix).abs() <= rounding_error {
        out.fill(f64::NAN);
        return Err(Fault::new("the matrix is not invertible"));
    }
    match matrix.len() {
        4 => DMat2::from_cols_slice(matrix).inverse().write_cols_to_slice(out),
        9 => DMat3::from_cols_slice(matrix).inverse().write_cols_to_slice(out),
        16 => DMat4::from_cols_slice(matrix).inverse().write_cols_to_slice(out),
        _ => unreachable!("a matrix has two to four columns"),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::builtins::{Builtin, Pattern, all};
    use crate::types::Type;

    /// Angles in each quadrant and on each axis, both zeros, extremes, and numbers that are not finite.
    const ARGUMENTS: [f64; 14] =
        [0.0, -0.0, 1.0, 30.0, 90.0, 135.0, 180.0, 200.0, 270.0, -20.0, 1e-300, 1e300, f64::INFINITY, f64::NAN];

    /// The slots of the result, if a built-in makes a matrix from one or more floats.
    fn slots_of_matrix_from_floats(builtin: &Builtin) -> Option<usize> {
        let Pattern::Exact(matrix @ Type::Mat(_)) = &builtin.result else { return None };
        let takes_floats = builtin.params.iter().all(|param| param.pattern == Pattern::Exact(Type::Float));
        (takes_floats && !builtin.params.is_empty()).then(|| matrix.slots())
    }

    /// What the CPU body gives for every combination of [`ARGUMENTS`].
    fn results(builtin: &Builtin, slots: usize) -> Vec<Vec<f64>> {
        let arity = builtin.params.len() as u32;
        let mut results = Vec::new();
        for combination in 0..ARGUMENTS.len().pow(arity) {
            let digit = |position| combination / ARGUMENTS.len().pow(position) % ARGUMENTS.len();
            let args: Vec<&[f64]> = (0..arity).map(|position| &ARGUMENTS[digit(position)..][..1]).collect();
            let mut matrix = vec![0.0; slots];
            builtin.evaluate(&args, &mut matrix).unwrap();
            results.push(matrix);
        }
        results
    }

    #[test]
    fn the_declared_constant_elements_are_exactly_those_that_the_cpu_body_keeps_constant() {
        let mut declarations = 0;
        for builtin in all() {
            let computed = slots_of_matrix_from_floats(builtin).map(|slots| {
                let results = results(builtin, slots);
                let bits_if_constant = |index: usize| {
                    let bits = results[0][index].to_bits();
                    results.iter().all(|matrix| matrix[index].to_bits() == bits).then_some(bits)
                };
                (0..slots).map(bits_if_constant).collect::<Vec<_>>()
            });
            let declared = builtin
                .constant_elements
                .map(|elements| elements.iter().map(|element| element.map(f64::to_bits)).collect::<Vec<_>>());
            assert_eq!(declared, computed, "{}", builtin.signature);
            declarations += usize::from(declared.is_some());
        }
        assert!(declarations > 0);
    }
}
