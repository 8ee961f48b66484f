//! The constants of the cascade, as in the paper's Table 1 and equations.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The constants of every site, numbered as in the paper. Units are s, µM and mV.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Cascade {
    /// Glutamate binds the receptor (1/µM/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k1: f64,
    /// Dissociation constant of glutamate at the receptor.
    #[schemars(range(min = 0, max = 1e7))]
    pub receptor_kd_um: f64,
    /// PKC inactivates the receptor (1/µM/s). At 0 the calcium oscillates.
    #[schemars(range(min = 0, max = 1e7))]
    pub k2: f64,
    /// The inactivated receptor recovers (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k3: f64,
    /// The receptor activates G-protein (1/µM/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k4: f64,
    /// G-protein decays (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k5: f64,
    /// PKC inactivates G-protein (1/µM/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k6: f64,
    /// Total G-protein, Gmax.
    #[schemars(range(min = 0, max = 1e7))]
    pub g_protein_max_um: f64,
    /// G-protein drives phospholipase C (1/µM/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k7: f64,
    /// Calcium drives phospholipase C (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k8: f64,
    /// Squared calcium at which it does so at half strength.
    #[schemars(range(max = 1e7), extend("exclusiveMinimum" = 0))]
    pub lipase_half_um2: f64,
    /// IP₃ and diacylglycerol decay (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k9: f64,
    /// Most IP₃, Imax.
    #[schemars(range(min = 0, max = 1e7))]
    pub ip3_max_um: f64,
    /// Most diacylglycerol, Dmax.
    #[schemars(range(min = 0, max = 1e7))]
    pub dag_max_um: f64,
    /// Diacylglycerol and calcium activate PKC (1/µM²/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k10: f64,
    /// PKC decays (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k11: f64,
    /// Total PKC, Cmax.
    #[schemars(range(min = 0, max = 1e7))]
    pub pkc_max_um: f64,
    /// Calcium opens the IP₃ receptor (1/µM/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k12: f64,
    /// The IP₃ receptor closes (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k13: f64,
    /// Calcium inhibits the IP₃ receptor (1/µMⁿ/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k14: f64,
    /// The inhibited IP₃ receptor recovers (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k15: f64,
    /// Hill coefficient of that inhibition.
    #[schemars(range(max = 10), extend("exclusiveMinimum" = 0))]
    pub n: f64,
    /// Total IP₃ receptor, Rmax.
    #[schemars(range(min = 0, max = 1e7))]
    pub ip3_receptor_max: f64,
    /// IP₃ that opens half of the receptors.
    #[schemars(range(max = 1e7), extend("exclusiveMinimum" = 0))]
    pub ip3_half_um: f64,
    /// Calcium leaves the endoplasmic reticulum (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k16: f64,
    /// Calcium in the endoplasmic reticulum. The paper prints 1000, which leaves no rest.
    #[schemars(range(min = 0, max = 1e7))]
    pub ca_er_um: f64,
    /// The pump takes calcium back (µM/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k17: f64,
    /// Squared calcium at which the pump runs at half speed.
    #[schemars(range(max = 1e7), extend("exclusiveMinimum" = 0))]
    pub pump_half_um2: f64,
    /// The Na/Ca exchanger moves calcium (µM/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k18: f64,
    /// Calcium above equilibrium at which the exchanger runs at half speed.
    #[schemars(range(max = 1e7), extend("exclusiveMinimum" = 0))]
    pub exchanger_half_um: f64,
    /// Calcium outside the cell.
    #[schemars(range(min = 0, max = 1e7))]
    pub ca_ext_um: f64,
    /// Sodium in the cytosol.
    #[schemars(range(min = 0, max = 1e7))]
    pub na_cyt_um: f64,
    /// Sodium outside the cell.
    #[schemars(range(max = 1e7), extend("exclusiveMinimum" = 0))]
    pub na_ext_um: f64,
    /// RT/F.
    #[schemars(range(max = 1000), extend("exclusiveMinimum" = 0))]
    pub thermal_mv: f64,
    /// The exchanger depolarises the membrane (mV/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k19: f64,
    /// The membrane relaxes to its baseline (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k20: f64,
    /// That baseline, Vb.
    #[schemars(range(min = -200, max = 200))]
    pub baseline_mv: f64,
    /// Reversal potential of the K⁺ current.
    #[schemars(range(min = -200, max = 200))]
    pub potassium_reversal_mv: f64,
    /// Hill coefficient of calcium at the K⁺ channel.
    #[schemars(range(max = 10), extend("exclusiveMinimum" = 0))]
    pub potassium_hill: f64,
    /// Voltage at which 1 µM calcium opens half of the K⁺ channels.
    #[schemars(range(min = -200, max = 200))]
    pub potassium_half_mv: f64,
    /// Voltage for an e-fold change in the odds of their being open.
    #[schemars(range(max = 1000), extend("exclusiveMinimum" = 0))]
    pub potassium_slope_mv: f64,
    /// cGMP decays after the US, τ1.
    #[schemars(range(max = 1000), extend("exclusiveMinimum" = 0))]
    pub cgmp_decay_s: f64,
    /// cGMP rises after the US, τ2.
    #[schemars(range(max = 1000), extend("exclusiveMinimum" = 0))]
    pub cgmp_rise_s: f64,
    /// cGMP without a US, on the scale of the pulse, whose peak is 0.53. Above 0, the CS alone
    /// teaches.
    #[schemars(range(min = 0, max = 1000))]
    pub cgmp_rest: f64,
    /// Calcium activates calcineurin (1/µM³/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k21: f64,
    /// Calcineurin decays (1/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k22: f64,
    /// Total calcineurin, Nmax.
    #[schemars(range(min = 0, max = 1e7))]
    pub calcineurin_max_um: f64,
    /// Rate of learning: PKC and cGMP raise g (1/µM²/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k23: f64,
    /// Rate of extinction: calcineurin lowers g (1/µM/s).
    #[schemars(range(min = 0, max = 1e7))]
    pub k24: f64,
    /// Most K⁺ conductance, gmax.
    #[schemars(range(min = 0, max = 1e7))]
    pub g_max_per_s: f64,
}

impl Default for Cascade {
    fn default() -> Self {
        Self {
            k1: 50.0,
            receptor_kd_um: 0.296,
            k2: 80.0,
            k3: 0.0,
            k4: 0.1,
            k5: 1.0,
            k6: 20.0,
            g_protein_max_um: 1.0,
            k7: 4.0,
            k8: 40.0,
            lipase_half_um2: 20.0,
            k9: 8.0,
            ip3_max_um: 1.0,
            dag_max_um: 1.0,
            k10: 5.0,
            k11: 30.0,
            pkc_max_um: 6.0,
            k12: 60.0,
            k13: 48.6,
            k14: 7.55,
            k15: 0.42,
            n: 1.65,
            ip3_receptor_max: 1.0,
            ip3_half_um: 0.2,
            k16: 2.0,
            ca_er_um: 100.0,
            k17: 8.0,
            pump_half_um2: 0.2,
            k18: 25.0,
            exchanger_half_um: 2.0,
            ca_ext_um: 2_000.0,
            na_cyt_um: 8_000.0,
            na_ext_um: 125_000.0,
            thermal_mv: 25.2488,
            k19: 100.0,
            k20: 10.0,
            baseline_mv: -50.0,
            potassium_reversal_mv: -85.0,
            potassium_hill: 2.6,
            potassium_half_mv: 11.0,
            potassium_slope_mv: 22.5,
            cgmp_decay_s: 0.025,
            cgmp_rise_s: 0.005,
            cgmp_rest: 0.0,
            k21: 1.0,
            k22: 12.0,
            calcineurin_max_um: 2.0,
            k23: 2.0,
            k24: 0.4,
            g_max_per_s: 600.0,
        }
    }
}
