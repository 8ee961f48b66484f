//! The clusters that `sbatch` will choose from, which `scontrol` must be told of.

/// The names that these options give, or else the environment. None for the local cluster.
pub(super) fn named(options: &[String], variable: impl Fn(&str) -> Option<String>) -> Vec<String> {
    let value_at = |(at, word): (usize, &String)| match word.split_once('=') {
        Some(("--clusters" | "--cluster", value)) => Some(value.to_owned()),
        _ if matches!(&**word, "--clusters" | "--cluster" | "-M") => options.get(at + 1).cloned(),
        _ => word.strip_prefix("-M").map(str::to_owned),
    };
    let list = options.iter().enumerate().rev().find_map(value_at);
    let list =
        list.or_else(|| ["SLURM_CLUSTERS", "SBATCH_CLUSTERS"].into_iter().find_map(variable));
    let names = list.iter().flat_map(|list| list.split(','));
    names.filter(|name| !name.is_empty()).map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_way_of_naming_clusters_is_read_and_the_last_holds() {
        let named = |options: &str| {
            let variable = |name: &str| (name == "SBATCH_CLUSTERS").then(|| "usual".into());
            super::named(&shlex::split(options).unwrap(), variable).join(" ")
        };
        for options in ["--clusters=a,b", "--clusters a,b", "-M c --hold -M a,b", "-Ma,b"] {
            assert_eq!(named(options), "a b", "{options}");
        }
        assert_eq!(named("--cluster-constraint=fast --mem=4G"), "usual");
    }
}
