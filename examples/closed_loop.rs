//! The nucleus moves an eye, and the slip of a swinging screen on its retina teaches the network.
//!
//! `cargo run --release --example closed_loop -- [CYCLES [KEY=VALUE]...]`. `closed_loop.py` is the
//! same loop in Python.

use std::error::Error;
use std::f64::consts::TAU;

use flocculus::stepping::{Network, Population};
use flocculus::{RunOptions, Scenario};

const TICK_MS: usize = 10;
const TICKS_IN_A_CYCLE: usize = 200;
const CYCLES_IN_A_LINE: usize = 10;
const MOSSY_MEAN_HZ: f64 = 15.0;
/// The olive's input while the image slips as fast as the screen ever moves.
const SLIP_HZ: f64 = 20.0;

/// A first-order plant. Velocities are in units of the screen's peak velocity.
struct Eye {
    velocity: f64,
    /// The nucleus's recent mean rate, at which the eye stands still.
    resting_hz: f64,
}

impl Eye {
    const LAG_MS: f64 = 100.0;
    const ADAPTATION_MS: f64 = 4000.0;
    /// The swing of the nucleus's rate that would follow the screen perfectly.
    const FULL_SWING_HZ: f64 = 45.0;

    fn follow(&mut self, nucleus_hz: f64) {
        let command = (nucleus_hz - self.resting_hz) / Self::FULL_SWING_HZ;
        self.velocity += (command - self.velocity) * TICK_MS as f64 / Self::LAG_MS;
        self.resting_hz += (nucleus_hz - self.resting_hz) * TICK_MS as f64 / Self::ADAPTATION_MS;
    }
}

/// Swings the screen once, and returns the eye's gain.
fn cycle(network: &mut Network, eye: &mut Eye) -> flocculus::Result<f64> {
    let mut gain = 0.0;
    for tick in 0..TICKS_IN_A_CYCLE {
        let screen = -(TAU * tick as f64 / TICKS_IN_A_CYCLE as f64).cos();
        let slip = screen - eye.velocity;
        let spikes =
            network.advance(TICK_MS, MOSSY_MEAN_HZ * (1.0 + screen), SLIP_HZ * slip.max(0.0))?;
        eye.follow(spikes.count(Population::Nucleus) as f64 * 1000.0 / TICK_MS as f64);
        gain += 2.0 * eye.velocity * screen / TICKS_IN_A_CYCLE as f64;
    }
    network.learn()?;
    Ok(gain)
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let cycles = arguments.first().map_or(Ok(150), |text| text.parse())?;
    let overrides = Vec::from_iter(arguments.iter().skip(1).map(String::as_str));

    let mut network = Network::new(&Scenario::load("okr", &overrides)?, &RunOptions::default())?;
    let mut eye = Eye { velocity: 0.0, resting_hz: 45.0 };
    let mut gains = Vec::new();
    for number in 1..=cycles {
        gains.push(cycle(&mut network, &mut eye)?);
        if gains.len() == CYCLES_IN_A_LINE || number == cycles {
            let gain = gains.iter().sum::<f64>() / gains.len() as f64;
            println!("cycle {number}: gain {gain:.3}");
            gains.clear();
        }
    }
    Ok(())
}
