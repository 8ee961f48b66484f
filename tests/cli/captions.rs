//! With its mechanism switched off, no model's page says that the mechanism worked.

use crate::support::Scratch;

/// The page's prose, without the scenario's own description and listing.
fn prose(arguments: &str) -> String {
    let scratch = Scratch::new();
    scratch.succeed(&format!("run {arguments} --out out"));
    let page = std::fs::read_to_string(scratch.path("out/report.html")).unwrap();
    page.split_once("<h2>Measures").unwrap().0.to_owned()
}

/// `claims` are on the page of `scenario` as it is, and `denials` once `off` is set.
#[track_caller]
fn follows_the_data(scenario: &str, off: &str, claims: &[&str], denials: &[&str]) {
    let [on, off] = [prose(scenario), prose(&format!("{scenario} --set {off}"))];
    for claim in claims {
        assert!(on.contains(claim) && !off.contains(claim), "{scenario}: {claim}");
    }
    for denial in denials {
        assert!(off.contains(denial) && !on.contains(denial), "{scenario}: {denial}");
    }
}

#[test]
fn an_mglur_cell_that_cannot_learn_has_no_dip() {
    let scenario = "mglur-acquisition --set pairings=4";
    follows_the_data(scenario, "cascade.k23=0", &["dips by"], &["has no dip."]);
}

#[test]
fn a_cell_without_t_current_has_no_calcium_spike() {
    let scenario = "rebound-model-2 --set input.kind=mean";
    follows_the_data(scenario, "cell.drug.t=0", &["with a calcium"], &["without a calcium"]);
}

#[test]
fn a_collapsed_cortex_is_not_shown_as_a_memory() {
    let scenario = "two-site-retention --set compare=none --set rule=climbing_fibre \
                    --set background_bins=100000";
    follows_the_data(scenario, "nucleus.plastic=false", &["drive has collapsed"], &[]);
}

#[test]
fn a_synapse_that_cannot_learn_keeps_its_weight() {
    let scenario = "istdp-pause-rebound";
    follows_the_data(scenario, "weight.learning_rate_s=0", &[], &["ends at 1 after PR-0"]);
}
