//! Matrices, stored by column, and transforms.

use glam::{DMat3, DMat4, DVec2, DVec3};
use naga::{BinaryOperator, MathFunction as Math};

use super::Cpu::{Fallible, Pure};
use super::{Builtin, Gpu, ParamRole, fill_by_index, row};
use crate::heap::Fault;

pub fn rows() -> Vec<Builtin> {
    let product = Gpu::Binary(BinaryOperator::Multiply);
    let moved = Pure(|t, out| out.copy_from_slice(&[t[0] + t[4], t[1] + t[5], t[2], t[3]]));
    let translation = Pure(|v, out| DMat3::from_translation(DVec2::from_slice(v)).write_cols_to_slice(out));
    vec![
        row("mat3() -> mat3", "The identity.", Pure(|_, out| DMat3::IDENTITY.write_cols_to_slice(out))),
        row("mat3_translate(dx: float, dy: float) -> mat3", "Moves.", translation).helper("mat3_translate"),
        row("mat3_translate(by: vec2) -> mat3", "Moves.", translation).helper("mat3_translate"),
        row("mat3_rotate(degrees: float) -> mat3", "Turns x towards y.", Pure(|v, out| rotation(v[0], 3, (0, 1), out)))
            .helper("mat3_rotate")
            .role(0, ParamRole::Degrees)
            .role(0, ParamRole::Degrees),
        row(
            "mat3_scale(sx: float, sy: float) -> mat3",
            "Stretches from the origin.",
            Pure(|v, out| diagonal(&[v[0], v[1], 1.0], out)),
        )
        .helper("mat3_scale"),
        row("mat4() -> mat4", "The identity.", Pure(|_, out| DMat4::IDENTITY.write_cols_to_slice(out))),
        row(
            "mat4_translate(x: float, y: float, z: float) -> mat4",
            "Moves.",
            Pure(|v, out| DMat4::from_translation(DVec3::from_slice(v)).write_cols_to_slice(out)),
        )
        .helper("mat4_translate"),
        row(
            "mat4_scale(x: float, y: float, z: float) -> mat4",
            "Stretches from the origin.",
            Pure(|v, out| diagonal(&[v[0], v[1], v[2], 1.0], out)),
        )
        .helper("mat4_scale"),
        row(
            "mat4_rotate_x(degrees: float) -> mat4",
            "Turns y towards z.",
            Pure(|v, out| rotation(v[0], 4, (1, 2), out)),
        )
        .helper("mat4_rotate_x")
        .role(0, ParamRole::Degrees)
        .role(0, ParamRole::Degrees),
        row(
            "mat4_rotate_y(degrees: float) -> mat4",
            "Turns z towards x.",
            Pure(|v, out| rotation(v[0], 4, (2, 0), out)),
        )
        .helper("mat4_rotate_y")
        .role(0, ParamRole::Degrees)
        .role(0, ParamRole::Degrees),
        row(
            "mat4_rotate_z(degrees: float) -> mat4",
            "Turns x towards y.",
            Pure(|v, out| rotation(v[0], 4, (0, 1), out)),
        )
        .helper("mat4_rotate_z")
        .role(0, ParamRole::Degrees)
        .role(0, ParamRole::Degrees),
        row("M.transpose() -> M", "Swaps rows and columns.", Pure(transpose)).math(Math::Transpose),
        row("M.det() -> float", "The determinant.", Pure(|m, out| out[0] = determinant(m))).math(Math::Determinant),
        row("M.inverse() -> M", "The matrix that undoes this one. It is an error if none does.", Fallible(inverse))
            .helper("inverse"),
        row("mat3.mul_vec(v: vec3) -> vec3", "`m * v`", Pure(multiply)).gpu(product),
        row("mat4.mul_vec(v: vec4) -> vec4", "`m * v`", Pure(multiply)).gpu(product),
        row("M.scale(k: float) -> M", "Scales every element.", Pure(scale_matrix)).gpu(product),
        row(
            "transform() -> transform",
            "The transform that changes nothing.",
            Pure(|_, out| out.copy_from_slice(&[0.0, 0.0, 1.0, 0.0])),
        ),
        row("transform.move(dx: float, dy: float) -> transform", "Adds to the offset.", moved).helper("transform_move"),
        row("transform.move(by: vec2) -> transform", "Adds to the offset.", moved).helper("transform_move_by"),
        row("transform.translate(dx: float, dy: float) -> transform", "Another name for `move`.", moved)
            .helper("transform_move"),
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
        .role(1, ParamRole::Degrees)
        .role(1, ParamRole::Degrees),
    ]
}

/// A matrix times a matrix or a vector.
pub fn multiply(args: &[f64], out: &mut [f64]) {
    let (matrix, columns) = args.split_at(args.len() - out.len());
    let size = matrix.len().isqrt();
    for (column, out) in columns.chunks(size).zip(out.chunks_mut(size)) {
        for (row, out) in out.iter_mut().enumerate() {
            *out = (0..size).map(|at| matrix[at * size + row] * column[at]).sum();
        }
    }
}

pub fn scale_matrix(args: &[f64], out: &mut [f64]) {
    let factor = args[out.len()];
    fill_by_index(out, |at| args[at] * factor);
}

fn diagonal(values: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (out, value) in out.iter_mut().step_by(values.len() + 1).zip(values) {
        *out = *value;
    }
}

/// Turns the axis `from` towards the axis `to`. Quarter turns are exact.
fn rotation(degrees: f64, size: usize, (from, to): (usize, usize), out: &mut [f64]) {
    let degrees = degrees % 360.0;
    let quarters = (degrees / 90.0).round();
    let (sin, cos) = (degrees - quarters * 90.0).to_radians().sin_cos();
    let (sin, cos) = [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][(quarters as i32 & 3) as usize];
    diagonal(&[1.0; 4][..size], out);
    (out[from * size + from], out[from * size + to]) = (cos, sin);
    (out[to * size + from], out[to * size + to]) = (-sin, cos);
}

fn transpose(matrix: &[f64], out: &mut [f64]) {
    let size = matrix.len().isqrt();
    fill_by_index(out, |at| matrix[at % size * size + at / size]);
}

fn determinant(matrix: &[f64]) -> f64 {
    match matrix.len() {
        9 => DMat3::from_cols_slice(matrix).determinant(),
        _ => DMat4::from_cols_slice(matrix).determinant(),
    }
}

/// The sum of the sizes of the determinant's terms, over the columns left and the rows not in `used`.
fn term_sizes(columns: &[f64], size: usize, used: u8) -> f64 {
    let Some((column, rest)) = columns.split_at_checked(size) else { return 1.0 };
    let rows = (0..size).filter(|&row| used & 1 << row == 0 && column[row] != 0.0);
    rows.map(|row| column[row].abs() * term_sizes(rest, size, used | 1 << row)).sum()
}

fn inverse(matrix: &[f64], out: &mut [f64]) -> Result<(), Fault> {
    // A determinant within rounding of zero is zero. The bound is relative, so a tiny scale is still invertible.
    if determinant(matrix).abs() <= term_sizes(matrix, matrix.len().isqrt(), 0) * 8.0 * f64::EPSILON {
        out.fill(f64::NAN);
        return Err(Fault::new("the matrix is not invertible"));
    }
    match matrix.len() {
        9 => DMat3::from_cols_slice(matrix).inverse().write_cols_to_slice(out),
        _ => DMat4::from_cols_slice(matrix).inverse().write_cols_to_slice(out),
    }
    Ok(())
}
