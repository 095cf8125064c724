//! Colours as hue, saturation, value and alpha, each from 0 to 1.

/// Rounded to bytes, so that the colour is exactly its `#rrggbbaa`.
pub fn to_rgba([hue, saturation, value, alpha]: [f64; 4]) -> [f64; 4] {
    let channel = |peak: f64| {
        let distance = ((hue * 6.0 - peak + 9.0) % 6.0 - 3.0).abs();
        value * (1.0 - saturation * (distance - 1.0).clamp(0.0, 1.0))
    };
    [channel(0.0), channel(2.0), channel(4.0), alpha].map(|part| (part * 255.0).round() / 255.0)
}

pub fn from_rgba(rgba: [f64; 4]) -> [f64; 4] {
    let [r, g, b, alpha] = rgba.map(|part| if part.is_nan() { 0.0 } else { part.clamp(0.0, 1.0) });
    let value = r.max(g).max(b);
    let chroma = value - r.min(g).min(b);
    if chroma == 0.0 {
        return [0.0, 0.0, value, alpha];
    }
    let (peak, lean) = match value {
        _ if value == r => (0.0, g - b),
        _ if value == g => (2.0, b - r),
        _ => (4.0, r - g),
    };
    [((peak + lean / chroma) / 6.0).rem_euclid(1.0), chroma / value, value, alpha]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_come_back_the_same() {
        assert_eq!(to_rgba([0.5, 1.0, 1.0, 1.0]), [0.0, 1.0, 1.0, 1.0]);
        for bytes in (0..u32::MAX).step_by(9_999_991).map(u32::to_le_bytes) {
            let color = bytes.map(|byte| f64::from(byte) / 255.0);
            assert_eq!(to_rgba(from_rgba(color)), color);
        }
    }
}
