use std::f64::consts::TAU;

use glam::dvec2;
use rustc_hash::FxHashMap;

use super::*;

const PICTURE: DVec2 = DVec2::new(400.0, 300.0);
/// What is promised, less what the flattening of curves may take.
const ERROR: f64 = 0.17;

fn target(is_filled: bool) -> WarpTarget {
    let (is_flattened, has_mitred_corners, is_measurable) = (false, false, true);
    WarpTarget {
        picture: PICTURE,
        reach: 2.0,
        refinement: 1.0,
        is_filled,
        is_flattened,
        has_mitred_corners,
        unwarped_stretch: 1.0,
        is_measurable,
    }
}

fn line(from: DVec2, to: DVec2, mut warp: impl Fn(DVec2) -> DVec2) -> Vec<DVec2> {
    Subdivider::new(target(false), from.min(to), from.max(to), &mut warp).polyline(&[from, to], &mut warp)
}

fn rect(min: DVec2, max: DVec2, mut warp: impl FnMut(DVec2) -> DVec2) -> Vec<[DVec2; 3]> {
    let halves = [[min, min.with_x(max.x), max], [min, max, max.with_x(min.x)]];
    Subdivider::new(target(true), min, max, &mut warp).fill(halves.into_iter(), &mut warp)
}

/// How far any point in view of the triangles is from where the warp takes it. A segment repeats a corner.
fn worst_error(triangles: impl IntoIterator<Item = [DVec2; 3]>, warp: impl Fn(DVec2) -> DVec2) -> f64 {
    let is_in_view = |at: DVec2| at.cmpge(DVec2::ZERO).all() && at.cmple(PICTURE).all();
    let mut worst = None;
    for corners in triangles {
        let warped = corners.map(&warp);
        for (u, v) in [(0.5, 0.0), (0.0, 0.5), (0.5, 0.5), (0.31, 0.33), (0.17, 0.0), (0.77, 0.1)] {
            let mix = |[a, b, c]: [DVec2; 3]| a + (b - a) * u + (c - a) * v;
            let (exact, drawn) = (warp(mix(corners)), mix(warped));
            if is_in_view(exact) || is_in_view(drawn) {
                worst = Some(exact.distance(drawn).max(worst.unwrap_or(0.0)));
            }
        }
    }
    worst.expect("some of the shape is in view")
}

fn line_error(points: &[DVec2], warp: impl Fn(DVec2) -> DVec2) -> f64 {
    worst_error(points.array_windows().map(|&[from, to]| [from, to, to]), warp)
}

fn coil(at: DVec2) -> DVec2 {
    PICTURE / 2.0 + DVec2::from_angle(at.x * TAU) * (at.x * 2.0 + at.y)
}

fn eddy(at: DVec2) -> DVec2 {
    let arm = at - PICTURE / 2.0;
    PICTURE / 2.0 + DVec2::from_angle(6.0 * (-arm.length_squared() / 3600.0).exp()).rotate(arm)
}

#[test]
fn a_ripple_of_any_period_and_phase_is_followed() {
    for period in [2.0, 4.0, 5.0, 8.0, 12.5, 16.0, 32.0, 60.0, 64.0, 256.0] {
        for phase in 0..16 {
            let ripple = |at: DVec2| at + DVec2::Y * 3.0 * (at.x * TAU / period + f64::from(phase) * TAU / 16.0).sin();
            let error = line_error(&line(dvec2(-8192.0, 50.0), dvec2(8192.0, 50.0), ripple), ripple);
            assert!(error <= ERROR, "{error} at period {period}, phase {phase}");
        }
    }
}

#[test]
fn windings_are_followed_by_strokes_and_fills() {
    for turns in [1.0, 20.0, 64.0] {
        assert!(line_error(&line(DVec2::ZERO, dvec2(turns, 0.0), coil), coil) <= ERROR);
        assert!(line_error(&line(dvec2(turns, 9.0), DVec2::ZERO, coil), coil) <= ERROR);
        assert!(worst_error(rect(DVec2::ZERO, dvec2(turns, 1.0), coil), coil) <= ERROR);
    }
    assert!(worst_error(rect(DVec2::ZERO, PICTURE, eddy), eddy) <= ERROR);
}

#[test]
fn a_lone_bump_is_found_wherever_it_is() {
    for place in (0..400).step_by(7) {
        let bump = |at: DVec2| at + DVec2::Y * 30.0 * (-((at.x - f64::from(place)) / 4.0).powi(2)).exp();
        let error = line_error(&line(dvec2(-56.0, 50.0), dvec2(456.0, 50.0), bump), bump);
        assert!(error <= ERROR, "{error} at {place}");
    }
}

#[test]
fn what_is_out_of_view_costs_little_wherever_the_view_is() {
    for shift in [0.0, 7e6] {
        let ripple = |at: DVec2| dvec2(at.x - shift, at.y + 10.0 * (at.x * TAU / 60.0).sin());
        let points = line(dvec2(-1e7, 50.0), dvec2(1e7, 50.0), ripple);
        assert!(points.len() < 1000 && line_error(&points, ripple) <= ERROR, "{}", points.len());
        let triangles = rect(DVec2::splat(-1e7), DVec2::splat(1e7), ripple);
        assert!(triangles.len() < 20_000, "{}", triangles.len());
        assert!(worst_error(triangles, ripple) <= ERROR);
    }
}

#[test]
fn a_fill_keeps_its_area_and_has_no_t_junction() {
    let mut sides = FxHashMap::<_, i32>::default();
    let mut area = 0.0;
    for [a, b, c] in rect(DVec2::ZERO, PICTURE, eddy) {
        area += (b - a).perp_dot(c - a) / 2.0;
        for ends in [[a, b], [b, c], [c, a]] {
            let [from, to] = ends.map(|at| at.to_array().map(f64::to_bits));
            *sides.entry([from.min(to), from.max(to)]).or_default() += if from < to { 1 } else { -1 };
        }
    }
    assert!((area - PICTURE.element_product()).abs() < 1e-6);
    for (ends, _) in sides.into_iter().filter(|&(_, times)| times != 0) {
        let [from, to] = ends.map(|at| DVec2::from(at.map(f64::from_bits)));
        let is_on_border = |axis: usize| from[axis] == to[axis] && [0.0, PICTURE[axis]].contains(&from[axis]);
        assert!(is_on_border(0) || is_on_border(1), "{from} {to}");
    }
}

#[test]
fn a_tear_and_the_edge_of_a_domain_are_located() {
    let torn = |at: DVec2| at + DVec2::Y * if at.x > 123.4 { 90.0 } else { 0.0 };
    let cut_off = |at: DVec2| if at.x > 123.4 { DVec2::NAN } else { at };
    for warp in [&torn as &dyn Fn(DVec2) -> DVec2, &cut_off] {
        let points = line(dvec2(0.0, 50.0), dvec2(400.0, 50.0), warp);
        let [before, after] = *points.array_windows().find(|[_, to]| to.x > 123.4).unwrap();
        assert!(after.x - before.x <= 0.5, "{before} {after}");
    }
}

#[test]
fn a_warp_that_never_settles_takes_a_bounded_number_of_samples() {
    let hash = |value: f64| (value.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15).swap_bytes() % 1009) as f64 / 1009.0;
    let noise = |at: DVec2| dvec2(hash(at.x + at.y * 1.7), hash(at.y - at.x * 2.3));
    let warps: [(&dyn Fn(DVec2) -> DVec2, u32); 6] = [
        (&|_| DVec2::NAN, 10_000),
        (&|at| PICTURE / 2.0 + (at - 100.0) * 2000.0 / (at - 100.0).length_squared(), 200_000),
        (&|at| PICTURE / 2.0 + dvec2(at.x - 100.0, 20.0) * 100.0 / (at.y - 77.0), 500_000),
        (&|at| at + noise(at) * 3.0, 200_000),
        (&|at| noise(at) * PICTURE, 50_000),
        (&|at| at + DVec2::Y * 20.0 * (at.x / 10.0).tan(), 200_000),
    ];
    for (index, (warp, max_samples)) in warps.into_iter().enumerate() {
        let mut samples = 0;
        rect(DVec2::ZERO, DVec2::splat(200.0), |at| {
            samples += 1;
            warp(at)
        });
        assert!(samples <= max_samples, "{samples} for warp {index}");
    }
}

#[test]
fn a_shape_that_is_over_budget_is_followed_less_closely() {
    let wound = |at: DVec2| PICTURE / 2.0 + DVec2::from_angle(at.x) * 100.0;
    let points = line(DVec2::ZERO, dvec2(40_000.0, 0.0), wound);
    assert!(points.len() <= 1 << 20 && line_error(&points, wound) <= 4.0 * ERROR, "{}", points.len());
}
