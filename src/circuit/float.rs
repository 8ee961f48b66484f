//! The constants in floats of 32 bits. The layout is that of `shaders/float/membrane.wgsl`.

use bytemuck::{Pod, Zeroable};

use super::constants::Membrane;

/// A [`Membrane`], with e^(−1/τ) in the place of each τ.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub(crate) struct CellType {
    pub excitation: [f32; 4],
    pub inhibition: [f32; 4],
    pub decay: [f32; 4],
    pub threshold: f32,
    pub rest: f32,
    pub leak: f32,
    pub drive: f32,
    pub inhibitory_reversal: f32,
    pub ahp: f32,
    pub ahp_drive: f32,
    pub ahp_decay: f32,
    /// 1 if a spike resets V, else 0.
    pub resets: f32,
    pub padding: [f32; 3],
}

impl CellType {
    pub(super) fn new(membrane: &Membrane) -> Self {
        let decay = |tau_ms: f64| (-1.0 / tau_ms).exp() as f32;
        Self {
            excitation: membrane.excitation.map(|gain| gain as f32),
            inhibition: membrane.inhibition.map(|gain| gain as f32),
            decay: membrane.tau_ms.map(decay),
            threshold: (membrane.threshold as f32).min(f32::MAX),
            rest: membrane.rest as f32,
            leak: membrane.leak as f32,
            drive: membrane.drive as f32,
            inhibitory_reversal: membrane.inhibitory_reversal as f32,
            ahp: membrane.ahp as f32,
            ahp_drive: membrane.ahp_drive as f32,
            ahp_decay: decay(membrane.ahp_tau_ms),
            resets: membrane.resets.into(),
            padding: [0.0; 3],
        }
    }
}
