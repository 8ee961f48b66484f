//! A mean and a standard deviation over seeds.

/// NaN where there are too few values.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub mean: f64,
    pub sd: f64,
}

impl Spread {
    pub fn of(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self {
            mean,
            sd: if values.len() > 1 { (squares / (count - 1.0)).sqrt() } else { f64::NAN },
        }
    }
}
