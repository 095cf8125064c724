//! The 32-bit integers. A slot holds one as the f64 with the same value, so comparing, printing and indexing are those
//! of floats, and only arithmetic has to wrap.

use std::ops::RangeInclusive;

/// Which of `int` and `uint` an integer is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signedness {
    Signed,
    Unsigned,
}

impl Signedness {
    /// The values that such an integer can have.
    pub fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::Signed => i32::MIN.into()..=i32::MAX.into(),
            Self::Unsigned => 0.0..=u32::MAX.into(),
        }
    }

    /// The slot of the integer that has the low 32 bits of this number.
    #[inline]
    pub fn wrap(self, number: i64) -> f64 {
        match self {
            Self::Signed => (number as i32).into(),
            Self::Unsigned => (number as u32).into(),
        }
    }

    /// The slot of the integer that is nearest to a float, once that is cut toward zero. NaN gives 0.
    #[inline]
    pub fn saturate(self, number: f64) -> f64 {
        match self {
            Self::Signed => (number as i32).into(),
            Self::Unsigned => (number as u32).into(),
        }
    }
}

/// The 32 bits of the integer in a slot.
#[inline]
pub fn integer_bits(slot: f64) -> u32 {
    slot as i64 as u32
}
