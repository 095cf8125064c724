//! Builds an outline, piece by piece.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::DVec2;
use lyon::geom::QuadraticBezierSegment;
use lyon::path::Event;

use super::piece::{Cubic, Piece, to_dvec2, to_point};
use super::{CURVE_PARTS, Contour, MeasuredPiece, Outline};
use crate::types::PathVerb;

/// An ellipse is this many curves, which stray from it by a billionth of its size.
const ELLIPSE_PARTS: usize = 32;

pub struct Pen {
    pub outline: Outline,
    pieces: Vec<MeasuredPiece>,
    /// Where the open contour began, and where it has got to.
    start: DVec2,
    at: DVec2,
}

impl Pen {
    pub fn at(at: DVec2) -> Pen {
        Pen { outline: Outline::default(), pieces: Vec::new(), start: at, at }
    }

    fn add(&mut self, piece: Piece) {
        let before = self.pieces.last().map_or(0.0, |&(_, end)| end);
        if self.pieces.is_empty() {
            self.start = piece.point_at(0.0);
        }
        self.pieces.push((piece, before + piece.length()));
        self.at = piece.point_at(1.0);
    }

    fn end_contour(&mut self, is_closed: bool) {
        if !self.pieces.is_empty() {
            let offset = self.outline.length();
            self.pieces.shrink_to_fit();
            self.outline.bytes += (size_of::<Contour>() + size_of_val(&self.pieces[..])) as u64;
            self.outline.contours.push(Contour { pieces: std::mem::take(&mut self.pieces), is_closed, offset });
        }
    }

    pub fn move_to(&mut self, to: DVec2) {
        self.end_contour(false);
        (self.start, self.at) = (to, to);
    }

    pub fn close(&mut self) {
        if self.at != self.start {
            self.line_to(self.start);
        }
        self.end_contour(true);
    }

    pub fn line_to(&mut self, to: DVec2) {
        self.add(Piece::Line(self.at, to));
    }

    pub fn command(&mut self, verb: PathVerb, point: impl Fn(usize) -> DVec2) {
        match verb {
            PathVerb::Move => self.move_to(point(0)),
            PathVerb::Line => self.line_to(point(0)),
            PathVerb::Quadratic => self.quadratic_to([point(0), point(1)], CURVE_PARTS),
            PathVerb::Cubic => self.cubic_to([point(0), point(1), point(2)], CURVE_PARTS),
            PathVerb::Close => self.close(),
        }
    }

    fn quadratic_to(&mut self, [control, end]: [DVec2; 2], parts: usize) {
        let [from, ctrl, to] = [self.at, control, end].map(to_point);
        let Cubic { ctrl1, ctrl2, to, .. } = QuadraticBezierSegment { from, ctrl, to }.to_cubic();
        self.cubic_to([ctrl1, ctrl2, to].map(to_dvec2), parts);
    }

    pub fn cubic_to(&mut self, [first, second, end]: [DVec2; 3], parts: usize) {
        let [from, ctrl1, ctrl2, to] = [self.at, first, second, end].map(to_point);
        let mut rest = Cubic { from, ctrl1, ctrl2, to };
        for left in (2..=parts).rev() {
            let part;
            (part, rest) = rest.split(1.0 / left as f64);
            self.add(Piece::Curve(part));
        }
        self.add(Piece::Curve(rest));
    }

    pub fn arc(&mut self, center: DVec2, radius: f64, (start, sweep): (f64, f64)) {
        self.add(Piece::Arc { center, radius, start, sweep });
    }

    pub fn ellipse(&mut self, center: DVec2, radii: DVec2) {
        let step = TAU / ELLIPSE_PARTS as f64;
        let handle = 4.0 / 3.0 * (step / 4.0).tan();
        self.move_to(center + radii * DVec2::X);
        for part in 0..ELLIPSE_PARTS {
            let [from, to] = [part, (part + 1) % ELLIPSE_PARTS].map(|at| DVec2::from_angle(at as f64 * step));
            self.cubic_to(
                [from + from.perp() * handle, to - to.perp() * handle, to].map(|unit| center + unit * radii),
                1,
            );
        }
    }

    pub fn glyphs(&mut self, contours: &[Event<DVec2, DVec2>]) {
        for &event in contours {
            match event {
                Event::Begin { at } => self.move_to(at),
                Event::Line { to, .. } => self.line_to(to),
                Event::Quadratic { ctrl, to, .. } => self.quadratic_to([ctrl, to], 1),
                Event::Cubic { ctrl1, ctrl2, to, .. } => self.cubic_to([ctrl1, ctrl2, to], 1),
                Event::End { .. } => self.close(),
            }
        }
    }

    /// From the least corner, along +x first.
    pub fn rect(&mut self, center: DVec2, half: DVec2, radius: f64) {
        self.move_to(center - half + DVec2::X * radius);
        for (quarter, side) in [[1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]].into_iter().enumerate() {
            let corner = center + (half - radius) * DVec2::from(side);
            let start = (quarter as f64 - 1.0) * FRAC_PI_2;
            self.line_to(corner + DVec2::from_angle(start) * radius);
            if radius > 0.0 {
                self.arc(corner, radius, (start, FRAC_PI_2));
            }
        }
    }
}
