//! The named measures.

use std::ops::Range;

use super::{Run, View};
use crate::circuit::Population;
use crate::models::network::measures::{Code, Wave, slots};
use crate::results::Measure;
use crate::text::readable_number;

/// Stretches of the cycle, in hundredths.
const PLATEAU: Range<usize> = 20..55;
const ENDS: [Range<usize>; 2] = [0..5, 95..100];
const START: Range<usize> = 0..10;
const MIDDLE: Range<usize> = 45..55;

const NO_GRANULE_SPIKES: &str = "no granule cell fired";

/// The run's own measures, then those of each phase if there are several.
pub(super) fn of(run: Run) -> Vec<Measure> {
    let (first, last) = (run.first(), run.last());
    let mut measures = last.described("", [last.responses(), last.granular_layer()].concat());
    measures.extend(first.described("first_", first.activity()));
    measures.extend(last.described("last_", last.activity()));
    measures.extend(Population::ALL.map(|population| {
        let spikes: u64 = run.observed.cycles.iter().map(|c| c.spikes[population as usize]).sum();
        let name = population.name();
        Measure::new(format!("{name}_spikes"), spikes as f64, "", format!("All {name} spikes"))
    }));
    if run.plan.stages.len() > 1 {
        for view in (0..run.plan.stages.len()).map(|index| run.end_of(index)) {
            let all = [view.responses(), view.granular_layer(), view.activity()].concat();
            measures.extend(view.described(&format!("{}_", view.stage.prefix), all));
        }
    }
    measures.extend(balances(run));
    let keys = key_names(run);
    measures.iter_mut().for_each(|measure| measure.key = keys.contains(&measure.name));
    measures
}

/// The balance of the nucleus's rule in the first zone, where a probe has measured it.
fn balances(run: Run) -> impl Iterator<Item = Measure> {
    let (plan, shape) = (run.plan, &run.plan.shape);
    let probes = plan.stages.iter().enumerate().filter(move |(at, _)| run.balances.has(*at));
    probes.filter_map(move |(index, stage)| {
        let cells = shape.cells(plan.experiment.plasticity.nucleus.population()?) / shape.zones;
        let rate_hz = 1000.0 * run.balances.n0(index, 0) / cells as f64;
        let label = format!("Balance of the nucleus's rule ({})", run.end_of(index).label());
        Some(Measure::new(format!("{}_balance_hz", stage.prefix), rate_hz, "Hz", label))
    })
}

/// The few measures that say most about this kind of run.
fn key_names(run: Run) -> Vec<String> {
    let main = run.last();
    let own = |names: &[&str]| names.iter().map(ToString::to_string).collect::<Vec<_>>();
    let (mut keys, for_others) = if main.stage.input.eyeblink.is_some() {
        (
            own(&["pause_time_ms", "pause_rate_hz", "rate_before_cs_hz", "response_depth_hz"]),
            "pause_rate_hz",
        )
    } else if main.record.code.is_some() {
        let names = ["active_plateau_percent", "similarity_min", "reproducibility_mean"];
        (own(&names), "reproducibility_across_phases")
    } else if main.stage.input.is_rest {
        (own(&["last_granule_rate_hz", "last_purkinje_rate_hz", "last_nucleus_rate_hz"]), "gain")
    } else {
        (own(&["gain", "first_nucleus_modulation_hz", "last_nucleus_modulation_hz"]), "gain")
    };
    let others = run.ends().filter(|view| {
        view.index != main.index && !view.stage.input.is_rest && !view.is_untrained_blink()
    });
    let others: Vec<_> = others.map(|view| format!("{}_{for_others}", view.stage.prefix)).collect();
    if others.is_empty() && main.stage.is_taught() {
        keys.extend(own(&["first_purkinje_rate_hz", "last_purkinje_rate_hz", "last_mean_weight"]));
    }
    if run.plan.experiment.plasticity.nucleus.is_on() {
        keys.push("last_mean_nucleus_weight".into());
    }
    keys.into_iter().chain(others.into_iter().take(5)).collect()
}

impl View<'_> {
    /// Says in each name and label which cycles are meant.
    pub(super) fn described(&self, prefix: &str, mut measures: Vec<Measure>) -> Vec<Measure> {
        let phase = match self.run.plan.stages.len() {
            1 => String::new(),
            _ => format!("{}, ", self.label()),
        };
        for measure in &mut measures {
            measure.name.insert_str(0, prefix);
            measure.label = format!("{} ({phase}{})", measure.label, self.cycles_in_words());
        }
        measures
    }

    /// Rates, modulations and weights.
    fn activity(&self) -> Vec<Measure> {
        let mut measures = Vec::from(Population::ALL.map(|population| {
            let (name, label) =
                (population.name(), format!("{} rate", capitalised(population.name())));
            Measure::new(format!("{name}_rate_hz"), self.mean_hz(population), "Hz", label)
        }));
        if !self.stage.input.harmonics.is_empty() {
            measures.extend(self.modulations());
        }
        let end = &self.run.observed.cycles[self.window.span.end - 1];
        let weights = [
            ("mean_weight", end.mean_weight, "Mean parallel-fibre weight"),
            ("min_weight", end.least_weight, "Least parallel-fibre weight"),
            ("mean_nucleus_weight", end.mean_nucleus_weight, "Mean mossy weight on the nucleus"),
        ];
        measures.extend(weights.map(|(name, value, label)| Measure::new(name, value, "", label)));
        measures
    }

    fn modulations(&self) -> Vec<Measure> {
        let mut measures = Vec::new();
        for population in Population::ALL {
            let (name, title, wave) =
                (population.name(), capitalised(population.name()), self.wave(population, 0));
            let (size, lag) = (wave.clone().map(Wave::amplitude), wave.map(Wave::lag_deg));
            measures.extend([
                Measure::or_missing(
                    format!("{name}_modulation_hz"),
                    size,
                    "Hz",
                    format!("{title} modulation"),
                ),
                Measure::or_missing(
                    format!("{name}_phase_deg"),
                    lag,
                    "deg",
                    format!("{title} lag behind the stimulus"),
                ),
            ]);
        }
        let level = self.mean_hz(Population::Nucleus);
        let peak = self.wave(Population::Nucleus, 0).map(|wave| level + wave.amplitude());
        measures.push(Measure::or_missing(
            "nucleus_peak_hz",
            peak,
            "Hz",
            "Peak of the nucleus's fitted sine",
        ));
        let extremes =
            [("min", f64::min as fn(f64, f64) -> f64, "least"), ("max", f64::max, "most")];
        measures.extend(extremes.map(|(name, pick, word)| {
            let extreme = self.window.purkinje_modulations_hz().reduce(pick).unwrap_or(f64::NAN);
            Measure::or_missing(
                format!("{name}_purkinje_cell_modulation_hz"),
                self.wave(Population::Purkinje, 0).map(|_| extreme),
                "Hz",
                format!("Modulation of the {word} modulated Purkinje cell"),
            )
        }));
        measures
    }

    /// What was learned: the gain, or the pause.
    fn responses(&self) -> Vec<Measure> {
        if let Some(measures) = self.blink_measures() {
            return measures;
        }
        let shift = self.untrained(0).and_then(|untrained| {
            let lag = self.wave(Population::Nucleus, 0)?.lag_deg() - untrained.lag_deg();
            Ok((lag + 180.0).rem_euclid(360.0) - 180.0)
        });
        let mut measures = vec![
            Measure::or_missing("gain", self.gain(0), "", "Gain"),
            Measure::or_missing(
                "phase_shift_deg",
                shift,
                "deg",
                "Lag behind the untrained nucleus",
            ),
        ];
        let fits = &self.stage.bins.fits;
        for (frequency, fit) in fits.iter().enumerate().filter(|_| fits.len() > 1) {
            let hz = readable_number(fit.frequency_hz);
            let name = format!("gain_at_{}_hz", hz.replace('.', "_"));
            measures.push(Measure::or_missing(
                name,
                self.gain(frequency),
                "",
                format!("Gain at {hz} Hz"),
            ));
        }
        measures
    }

    fn granular_layer(&self) -> Vec<Measure> {
        let mut measures = Vec::new();
        if self.stage.input.harmonics == [1] {
            measures.extend(self.stretches());
        }
        if let Some(code) = &self.record.code {
            measures.extend(self.code_measures(code));
        }
        measures
    }

    /// The granule cells in named parts of a sine's cycle.
    fn stretches(&self) -> [Measure; 4] {
        let (slots, granules) = (slots(self.stage.input.period()), &self.record.granules);
        let within = |part: Range<usize>| {
            part.start * slots.len() / 100..(part.end * slots.len()).div_ceil(100)
        };
        let active = |name, parts: &[Range<usize>], label: &str| {
            let of: Vec<usize> = parts.iter().cloned().flat_map(within).collect();
            let cycles = self.window.histogram.cycles;
            let share = granules.active_percent(&self.run.plan.shape, &slots, cycles, &of);
            Measure::new(name, share, "%", format!("Granule cells active in 10 ms, {label}"))
        };
        let weight = |name, part, label: &str| {
            let mean = granules.mean_weight(within(part)).ok_or_else(|| NO_GRANULE_SPIKES.into());
            Measure::or_missing(name, mean, "", format!("Mean weight of cells firing in {label}"))
        };
        [
            active("active_plateau_percent", &[PLATEAU], "on the plateau"),
            active("active_ends_percent", &ENDS, "at the cycle's ends"),
            weight("spiking_weight_start", START, "the cycle's first tenth"),
            weight("spiking_weight_middle", MIDDLE, "the cycle's middle tenth"),
        ]
    }

    fn code_measures(&self, code: &Code) -> Vec<Measure> {
        let settings = &self.run.plan.experiment.measures;
        let (similarity, reproducibility) = (code.similarity(), code.reproducibility());
        let no_pairs =
            if self.stage.cycles < 2 { "it takes two cycles" } else { NO_GRANULE_SPIKES };
        let measure = |name: &str, value: f64, reason: &str, label: &str| {
            let value = if value.is_nan() { Err(reason.into()) } else { Ok(value) };
            Measure::or_missing(name, value, "", label)
        };
        let mut measures = Vec::new();
        for (name, curve, times, reason, label) in [
            (
                "similarity",
                &similarity,
                &settings.similarity_lags_ms,
                NO_GRANULE_SPIKES,
                "Similarity at a lag of",
            ),
            (
                "reproducibility",
                &reproducibility,
                &settings.reproducibility_times_ms,
                no_pairs,
                "Reproducibility at",
            ),
        ] {
            for &time in times {
                let (value, reason) = match time < self.stage.input.period() {
                    true => (interpolate(curve, time as f64 / code.slot_ms()), reason),
                    false => (f64::NAN, "the cycle is not that long"),
                };
                let label = format!("{label} {time} ms");
                measures.push(measure(&format!("{name}_{time}_ms"), value, reason, &label));
            }
        }
        let half = &similarity[..=similarity.len() / 2];
        let least = half.iter().copied().fold(f64::NAN, f64::min);
        let rise = half.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::NAN, f64::max);
        measures.extend([
            measure("similarity_min", least, NO_GRANULE_SPIKES, "Least similarity"),
            measure(
                "similarity_max_rise",
                rise,
                NO_GRANULE_SPIKES,
                "Largest rise of similarity from a lag to the next",
            ),
            measure(
                "reproducibility_mean",
                mean(&reproducibility),
                no_pairs,
                "Mean reproducibility",
            ),
        ]);
        if let Some((other, curve)) = self.reproducibility_across() {
            let label = format!("Mean reproducibility against {}", other.label());
            measures.push(measure(
                "reproducibility_across_phases",
                mean(&curve),
                NO_GRANULE_SPIKES,
                &label,
            ));
        }
        measures
    }
}

pub(super) fn capitalised(word: &str) -> String {
    let (initial, rest) = word.split_at(1);
    initial.to_uppercase() + rest
}

/// Of the values that are defined.
pub(super) fn mean(values: &[f64]) -> f64 {
    let defined = || values.iter().filter(|value| !value.is_nan());
    defined().sum::<f64>() / defined().count() as f64
}

/// On a curve that wraps round.
fn interpolate(curve: &[f64], position: f64) -> f64 {
    let (below, above) = (position.floor() as usize, position.ceil() as usize);
    let [below, above] = [below, above].map(|slot| curve[slot % curve.len()]);
    below + position.fract() * (above - below)
}
