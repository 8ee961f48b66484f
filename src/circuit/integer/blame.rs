//! Names the key that keeps a scenario off the integers: the one whose return to the published
//! network helps most.

use serde_json::Value;

use super::{Demand, Scales};
use crate::circuit::{Lesion, Parameters, Population};
use crate::error::BadKey;

pub(super) fn fault(parameters: &Parameters, demands: &[Demand], population: Population) -> BadKey {
    let misfit = |parameters: &Parameters, demands: &[Demand]| {
        // Among the keys that mend it, the first is as good as any.
        Scales::best(parameters, demands).1[population as usize].max(1.0)
    };
    let mut trials = Vec::new();
    let [given, published] = [parameters, &Parameters::default()]
        .map(|each| serde_json::to_value(each).expect("the keys are text"));
    for pointer in changed(&given, &published, "") {
        let mut keys = given.clone();
        if let Some((to, from)) = keys.pointer_mut(&pointer).zip(published.pointer(&pointer)) {
            to.clone_from(from);
        }
        let restored = serde_json::from_value(keys).expect("a published value is allowed");
        trials.push((format!("network{}", pointer.replace('/', ".")), misfit(&restored, demands)));
    }
    // Several phases may be at fault, so each is tried with the others at their mildest.
    let mild = |demand: &Demand| Demand { lesion: Lesion::default(), ..demand.clone() };
    let quiet = |demand: &Demand| Demand { input: 0.0, ..demand.clone() };
    for (part, eased) in [&mild as &dyn Fn(&Demand) -> Demand, &quiet].into_iter().enumerate() {
        let all_eased = Vec::from_iter(demands.iter().map(eased));
        let alone = |demand: &Demand| {
            misfit(parameters, &[&all_eased[..], std::slice::from_ref(demand)].concat())
        };
        let each = demands.iter().map(|demand| (demand, alone(demand)));
        if let Some((worst, _)) = each.rev().max_by(|a, b| a.1.total_cmp(&b.1)) {
            trials.push((worst.keys[part].clone(), misfit(parameters, &all_eased)));
        }
    }
    let best = trials.into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
    let problem =
        format!("with this, integers cannot hold the {} cells closely enough", population.name());
    BadKey::new(best.map_or("network".into(), |(key, _)| key), problem)
}

/// The JSON pointers of the constants that differ.
fn changed(given: &Value, published: &Value, pointer: &str) -> Vec<String> {
    match given {
        Value::Object(keys) => {
            let inner =
                |(name, value)| changed(value, &published[name], &format!("{pointer}/{name}"));
            keys.iter().flat_map(inner).collect()
        }
        _ if given == published || BYSTANDERS.contains(&pointer) => Vec::new(),
        _ => vec![pointer.into()],
    }
}

/// No scale depends on these.
const BYSTANDERS: [&str; 4] = ["/arithmetic", "/wiring_seed", "/channels", "/zones"];
