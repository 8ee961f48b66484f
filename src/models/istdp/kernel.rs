//! The change that one pair of spikes makes, against the lag from vestibular to Purkinje spike.

use std::f64::consts::{PI, TAU};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::BadKey;
use crate::numerics::Maths;

pub(super) const MS_PER_S: f64 = 1000.0;

/// Past this many widths a Gaussian is below the rounding error of its peak.
const NEGLIGIBLE_WIDTHS: f64 = 9.0;

/// The kernel K: a wide lobe of potentiation less a narrow one of depression. The default
/// fits the slices; `sigma1_ms` = 30 gives the paper's kernel for the vestibulo-ocular reflex.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Kernel {
    /// Width σ₁ of the depression. Less than `sigma2_ms`.
    #[schemars(range(min = 0.01, max = 1e4))]
    pub sigma1_ms: f64,
    /// Width σ₂ of the potentiation.
    #[schemars(range(min = 0.01, max = 1e4))]
    pub sigma2_ms: f64,
    /// The imbalance ε: potentiation has the area 1 + ε and depression the area 1.
    #[schemars(range(min = -1, max = 10))]
    pub imbalance: f64,
    /// Pairs further apart than this many σ₂ do not count.
    #[schemars(range(max = 20), extend("exclusiveMinimum" = 0))]
    pub cutoff_sigmas: f64,
    /// The lobes' shape. Exponentials have σ₁ and σ₂ as their time constants, and need a
    /// `cutoff_sigmas` of about 15 to stay in balance.
    #[serde(default)]
    pub shape: Shape,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Shape {
    /// Symmetric.
    #[default]
    Gaussians,
    /// Asymmetric: only Purkinje spikes that follow the vestibular one count.
    ExponentialsAfter,
    /// Asymmetric: only those that precede it count.
    ExponentialsBefore,
}

impl Shape {
    /// The sign of the lags that count, if only one does.
    pub fn side(self) -> Option<f64> {
        match self {
            Self::Gaussians => None,
            Self::ExponentialsAfter => Some(1.0),
            Self::ExponentialsBefore => Some(-1.0),
        }
    }
}

impl Default for Kernel {
    fn default() -> Self {
        Self::SLICE
    }
}

impl Kernel {
    pub const SLICE: Self = Self {
        sigma1_ms: 11.6,
        sigma2_ms: 350.0,
        imbalance: 0.0,
        cutoff_sigmas: 5.0,
        shape: Shape::Gaussians,
    };
    pub const VOR: Self = Self { sigma1_ms: 30.0, ..Self::SLICE };

    /// `key` is the block's own.
    pub fn check(&self, key: &str) -> Result<(), BadKey> {
        narrower(key, ("sigma1_ms", self.sigma1_ms), ("sigma2_ms", self.sigma2_ms))
    }

    /// The longest lag that counts.
    pub fn reach_ms(&self) -> f64 {
        self.cutoff_sigmas * self.sigma2_ms
    }

    /// K in 1/s against the lag in ms, without the cut-off.
    pub fn curve(&self) -> impl Fn(f64) -> f64 + use<> {
        self.curve_by(Maths::System)
    }

    pub fn curve_by(&self, maths: Maths) -> impl Fn(f64) -> f64 + use<> {
        let lobe = |sigma: f64| (MS_PER_S / (sigma * TAU.sqrt()), -0.5 / (sigma * sigma));
        let ((depth, narrow), (height, wide)) = (lobe(self.sigma1_ms), lobe(self.sigma2_ms));
        let height = (1.0 + self.imbalance) * height;
        let narrow_reach = NEGLIGIBLE_WIDTHS * self.sigma1_ms;
        let kernel = *self;
        move |lag| {
            if let Some(side) = kernel.shape.side() {
                return kernel.exponentials(side * lag);
            }
            let potentiation = height * maths.exp(wide * lag * lag);
            if lag.abs() > narrow_reach {
                return potentiation;
            }
            potentiation - depth * maths.exp(narrow * lag * lag)
        }
    }

    /// K of a kernel that lies at lags above 0. At the jump it takes the middle value.
    fn exponentials(&self, lag_ms: f64) -> f64 {
        let lobe = |tau_ms: f64| MS_PER_S / tau_ms * Maths::Portable.exp(-lag_ms / tau_ms);
        let whole = || (1.0 + self.imbalance) * lobe(self.sigma2_ms) - lobe(self.sigma1_ms);
        match lag_ms {
            ..0.0 => 0.0,
            0.0 => whole() / 2.0,
            _ => whole(),
        }
    }

    /// The area within the cut-off. Tonic firing multiplies it.
    pub fn area(&self) -> f64 {
        if self.shape != Shape::Gaussians {
            let within = |tau_ms: f64| -(-self.reach_ms() / tau_ms).exp_m1();
            return (1.0 + self.imbalance) * within(self.sigma2_ms) - within(self.sigma1_ms);
        }
        (1.0 + self.imbalance) * gaussian_area_within(self.cutoff_sigmas)
            - gaussian_area_within(self.reach_ms() / self.sigma1_ms)
    }

    /// G(f): how strongly inputs that are modulated in phase depress the weight.
    pub fn response(&self, frequency_hz: f64) -> f64 {
        let lobe = |sigma_ms: f64| match self.shape {
            Shape::Gaussians => (-2.0 * (PI * sigma_ms / MS_PER_S * frequency_hz).powi(2)).exp(),
            _ => 1.0 / (1.0 + (TAU * sigma_ms / MS_PER_S * frequency_hz).powi(2)),
        };
        lobe(self.sigma1_ms) - (1.0 + self.imbalance) * lobe(self.sigma2_ms)
    }

    /// Q(f): the same when the Purkinje rate lags by a quarter of a period. It is 0 for a symmetric
    /// kernel.
    pub fn quadrature_response(&self, frequency_hz: f64) -> f64 {
        let lobe = |tau_ms: f64| {
            let angle = TAU * tau_ms / MS_PER_S * frequency_hz;
            angle / (1.0 + angle * angle)
        };
        let after = lobe(self.sigma1_ms) - (1.0 + self.imbalance) * lobe(self.sigma2_ms);
        self.shape.side().map_or(0.0, |side| side * after)
    }

    /// The form `online_traces` has a kernel of its own. `key` is the block's.
    pub fn check_for_traces(&self, key: &str) -> Result<(), BadKey> {
        if self.shape == Shape::Gaussians {
            return Ok(());
        }
        let problem = "the form `online_traces` is always symmetric; give the form `online_exact`";
        Err(BadKey::new(format!("{key}.shape"), problem))
    }
}

/// By the midpoint rule, to 1e-9.
fn gaussian_area_within(widths: f64) -> f64 {
    const STEPS: u32 = 10_000;
    let step = widths.min(NEGLIGIBLE_WIDTHS) / f64::from(STEPS);
    let heights = (0..STEPS).map(|i| (-0.5 * ((f64::from(i) + 0.5) * step).powi(2)).exp());
    2.0 * step * heights.sum::<f64>() / TAU.sqrt()
}

/// The form `online_traces` puts two-sided exponentials in place of the kernel's Gaussians.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Traces {
    /// Time constant θ₁ of the depression. Less than `theta2_ms`.
    #[schemars(range(min = 0.01, max = 1e4))]
    pub theta1_ms: f64,
    /// Time constant θ₂ of the potentiation.
    #[schemars(range(min = 0.01, max = 1e4))]
    pub theta2_ms: f64,
    /// The time step of spikes that lie on a grid, such as the network's 1 ms; it keeps the
    /// kernel's area true. With null, spikes may fall at any time.
    #[schemars(range(min = 1e-3))]
    pub step_ms: Option<f64>,
}

impl Default for Traces {
    fn default() -> Self {
        Self { theta1_ms: 14.0, theta2_ms: 250.0, step_ms: None }
    }
}

impl Traces {
    /// `key` is the block's own.
    pub fn check(&self, key: &str) -> Result<(), BadKey> {
        narrower(key, ("theta1_ms", self.theta1_ms), ("theta2_ms", self.theta2_ms))?;
        match self.step_ms {
            Some(step) if step > self.theta1_ms => Err(BadKey::new(
                format!("{key}.step_ms"),
                format!("{step} is too coarse; give at most theta1_ms, {}", self.theta1_ms),
            )),
            _ => Ok(()),
        }
    }

    pub fn time_constants_ms(&self) -> [f64; 2] {
        [self.theta1_ms, self.theta2_ms]
    }

    /// What each trace adds at zero lag, in 1/s: −h₁ and (1 + ε)·h₂.
    pub fn heights(&self, imbalance: f64, maths: Maths) -> [f64; 2] {
        let [h1, h2] = self.time_constants_ms().map(|theta| match self.step_ms {
            None => MS_PER_S / (2.0 * theta),
            Some(step) => MS_PER_S * maths.tanh(step / (2.0 * theta)) / step,
        });
        [-h1, (1.0 + imbalance) * h2]
    }

    /// The kernel that the traces amount to, in 1/s.
    pub fn at(&self, imbalance: f64, lag_ms: f64) -> f64 {
        let lobes =
            self.heights(imbalance, Maths::System).into_iter().zip(self.time_constants_ms());
        lobes.map(|(height, theta)| height * (-lag_ms.abs() / theta).exp()).sum()
    }

    /// Its G(f).
    pub fn response(&self, imbalance: f64, frequency_hz: f64) -> f64 {
        let lobe = |theta_ms: f64| 1.0 / (1.0 + (TAU * frequency_hz * theta_ms / MS_PER_S).powi(2));
        lobe(self.theta1_ms) - (1.0 + imbalance) * lobe(self.theta2_ms)
    }
}

fn narrower(block: &str, narrow: (&str, f64), wide: (&str, f64)) -> Result<(), BadKey> {
    if narrow.1 < wide.1 {
        return Ok(());
    }
    Err(BadKey::new(
        format!("{block}.{}", narrow.0),
        format!(
            "{} is not allowed, since depression is the narrower lobe; give less than \
             {block}.{}, {}",
            narrow.1, wide.0, wide.1
        ),
    ))
}
