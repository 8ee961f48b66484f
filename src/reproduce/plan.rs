//! The runs that a set of checks needs, each one once.

use std::collections::BTreeMap;

use super::checks::{Check, Checks};
use crate::catalogue::Scenario;
use crate::error::Result;
use crate::text::file_stem;

/// One scenario with one seed.
pub(super) struct Job {
    pub scenario: Scenario,
    /// Its folder, from that of the whole reproduction.
    pub folder: String,
    /// Its `--set` values.
    pub set: Vec<String>,
    /// Whether its figures go in the report: one run of each built-in scenario does.
    pub is_shown: bool,
}

pub(super) struct Planned {
    pub check: Check,
    /// For each of its terms, the jobs to average over.
    pub jobs: Vec<Vec<usize>>,
}

/// One model's share of the plan.
pub(super) struct Section {
    pub model: &'static str,
    pub departures: Vec<String>,
    pub checks: Vec<Planned>,
    /// The quantities of the checks that are not quick, if those are left out.
    pub skipped: Vec<String>,
}

#[derive(Default)]
pub(super) struct Plan {
    pub jobs: Vec<Job>,
    pub sections: Vec<Section>,
}

impl Plan {
    /// Adds the checks of a model's `checks.json`, with one more value `set` in every run.
    pub fn add(
        &mut self,
        model: &'static str,
        text: &str,
        only_quick: bool,
        set: Option<&str>,
    ) -> Result<()> {
        let Checks { mut runs, checks, departures, .. } = Checks::parse(model, text)?;
        runs.values_mut().for_each(|run| run.set.extend(set.map(String::from)));
        let (wanted, skipped): (Vec<_>, Vec<_>) =
            checks.into_iter().partition(|check| check.quick || !only_quick);
        let first_job = self.jobs.len();
        let mut jobs_of: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        let mut job_of: BTreeMap<String, usize> = BTreeMap::new();
        for (name, _) in wanted.iter().flat_map(Check::terms) {
            if jobs_of.contains_key(name) {
                continue;
            }
            let (run, stem) = (&runs[name], file_stem(name, "run"));
            let scenarios = run.scenarios()?;
            let has_seeds = scenarios.len() > 1;
            let jobs = scenarios.into_iter().map(|scenario| {
                *job_of.entry(scenario.to_json()).or_insert_with(|| {
                    let seed = format!("-seed-{}", scenario.header.seed);
                    let folder = format!("{model}/{stem}{}", if has_seeds { &seed } else { "" });
                    self.jobs.push(Job { scenario, folder, set: run.set.clone(), is_shown: false });
                    self.jobs.len() - 1
                })
            });
            jobs_of.insert(name.into(), jobs.collect());
        }
        choose_shown(&mut self.jobs[first_job..]);
        let planned = |check: Check| Planned {
            jobs: check.terms().map(|(run, _)| jobs_of[run].clone()).collect(),
            check,
        };
        self.sections.push(Section {
            model,
            departures,
            checks: wanted.into_iter().map(planned).collect(),
            skipped: skipped.into_iter().map(|check| check.quantity).collect(),
        });
        Ok(())
    }
}

/// Of each scenario's runs, the first with the fewest changes.
fn choose_shown(jobs: &mut [Job]) {
    for at in 0..jobs.len() {
        let alike =
            (0..jobs.len()).filter(|&n| jobs[n].scenario.name() == jobs[at].scenario.name());
        jobs[at].is_shown = alike.min_by_key(|&n| jobs[n].set.len()) == Some(at);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CHECKS: &str = r#"{"format": 1,
        "runs": {
            "small": {"scenario": "okr", "set": ["network.grid=[16,16]"]},
            "three": {"scenario": "okr", "seeds": 3},
            "second": {"scenario": "okr", "set": ["seed=2"]}
        },
        "checks": [
            {"quantity": "a", "run": "small", "measure": "m", "above": 0, "quick": true},
            {"quantity": "b", "run": "three", "measure": "m", "above": 0},
            {"quantity": "c", "run": "three", "measure": "n", "above": 0},
            {"quantity": "d", "run": "second", "measure": "m", "above": 0}
        ]}"#;

    fn plan(only_quick: bool) -> Plan {
        let mut plan = Plan::default();
        plan.add("network", CHECKS, only_quick, None).unwrap();
        plan
    }

    #[test]
    fn a_run_that_several_checks_need_is_made_once() {
        let plan = plan(false);
        let needed =
            Vec::from_iter(plan.sections[0].checks.iter().map(|planned| &planned.jobs[0][..]));
        assert_eq!(needed, [&[0][..], &[1, 2, 3], &[1, 2, 3], &[2]]);
        assert_eq!(plan.jobs[3].folder, "network/three-seed-3");
        let shown = Vec::from_iter(plan.jobs.iter().map(|job| job.is_shown));
        assert_eq!(shown, [false, true, false, false]);
    }

    #[test]
    fn quick_checks_make_only_their_own_runs() {
        let plan = plan(true);
        assert_eq!((plan.sections[0].checks.len(), plan.jobs.len()), (1, 1));
        assert_eq!(plan.sections[0].skipped, ["b", "c", "d"]);
    }

    #[test]
    fn a_further_value_is_set_in_every_run() {
        let mut plan = Plan::default();
        plan.add("network", CHECKS, false, Some("network.arithmetic=float")).unwrap();
        let is_in_floats = |job: &Job| job.scenario.to_json().contains(r#""arithmetic": "float""#);
        assert!(!plan.jobs.is_empty() && plan.jobs.iter().all(is_in_floats));
    }
}
