//! The elementary functions, whose last bit differs between the systems' libraries.

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Maths {
    /// The system's own, which runs in floats have always used.
    #[default]
    System,
    /// The same to the last bit everywhere.
    Portable,
}

macro_rules! functions {
    ($($name:ident($($argument:ident),+)),+) => {
        impl Maths {$(
            pub fn $name(self, $($argument: f64),+) -> f64 {
                match self {
                    Self::System => f64::$name($($argument),+),
                    Self::Portable => libm::$name($($argument),+),
                }
            }
        )+}
    };
}

functions!(exp(x), cos(x), sin(x), tanh(x), atan2(y, x), hypot(x, y));

/// By repeated squaring, since `powi` may round as it likes.
pub(crate) fn power(mut base: f64, mut exponent: u32) -> f64 {
    let mut product = 1.0;
    while exponent > 0 {
        if exponent % 2 == 1 {
            product *= base;
        }
        (base, exponent) = (base * base, exponent / 2);
    }
    product
}
