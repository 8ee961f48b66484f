//! What a column's name and numbers look like.

use std::collections::HashSet;

use crate::text::{Column, Named, TimeUnit, names_time, words_in};

/// So many values show a column's nature.
const SAMPLE: usize = 20_000;
const CELL_WORDS: [&str; 13] = [
    "cell", "cellid", "unit", "unitid", "neuron", "neuronid", "node", "gid", "cluster", "sender",
    "source", "template", "spkid",
];
const ID_WORDS: [&str; 10] =
    ["id", "i", "nid", "index", "idx", "no", "nr", "num", "number", "name"];
const SAMPLE_WORDS: [&str; 5] = ["sample", "frame", "step", "tick", "timestep"];
/// Fewer values may fall in any order by chance.
const FEWEST_TELLING: usize = 10;
/// These number something, but perhaps not cells.
const GROUP_WORDS: [&str; 6] = ["trial", "channel", "ch", "electrode", "sweep", "tetrode"];

pub(super) fn is_id(value: f64) -> bool {
    (0.0..=9e15).contains(&value) && value as u64 as f64 == value
}

fn sample(column: &Column) -> &[f64] {
    &column.values[..column.values.len().min(SAMPLE)]
}

fn is_whole(column: &Column) -> bool {
    sample(column).iter().all(|value| value.fract() == 0.0)
}

fn distinct(values: &[f64]) -> usize {
    HashSet::<_>::from_iter(values.iter().map(|value| value.to_bits())).len()
}

/// In the singular.
fn words(column: &Column) -> Vec<String> {
    let singular = |word: String| word.strip_suffix('s').unwrap_or(&word).into();
    words_in(&column.name).into_iter().map(singular).collect()
}

/// Such as `spike_times`, `seconds` or `sample_index`, but not `isi_ms`.
pub(super) fn is_named_clock(column: &Column) -> bool {
    let name = &column.name;
    let counts_samples = || {
        Named::in_name(name) == Some(Named::Steps)
            && words(column).iter().any(|word| SAMPLE_WORDS.contains(&&**word))
    };
    (names_time(name) || TimeUnit::spelled(name).is_some() || counts_samples())
        && !name.to_lowercase().contains("offset")
}

/// The same, or anything that has a unit of time.
pub(super) fn is_named_time(column: &Column) -> bool {
    is_named_clock(column)
        || (TimeUnit::named_in(&column.name).is_some() && !column.name.contains('/'))
}

/// Such as `Purkinje cell` or `pre_id`.
pub(super) fn has_id_word(column: &Column) -> bool {
    words(column).iter().any(|word| CELL_WORDS.contains(&&**word) || ID_WORDS.contains(&&**word))
}

/// Such as `trial` or `channel_id`.
pub(super) fn is_named_group(column: &Column) -> bool {
    words(column).iter().any(|word| GROUP_WORDS.contains(&&**word))
}

/// Whether some cell comes with two values of `groups`.
pub(super) fn crosses(cells: &Column, groups: &Column) -> bool {
    let pairs = sample(cells).iter().zip(&groups.values).map(|(c, g)| (c.to_bits(), g.to_bits()));
    cells.len() == groups.len() && HashSet::<_>::from_iter(pairs).len() > distinct(sample(cells))
}

/// Whether a column's rows seem to follow the order of `times`, and not to be a train of their own.
pub(super) fn follows(column: &Column, times: &Column) -> bool {
    let is_shuffled = column.len() >= FEWEST_TELLING && !sample(column).is_sorted();
    let is_named_otherwise =
        is_named_clock(times) && !column.name.is_empty() && !is_named_time(column);
    column.len() == times.len() && sample(times).is_sorted() && (is_shuffled || is_named_otherwise)
}

/// Such as `sender`, `node_ids` or `spike_clusters`, but not `cell 3`, `cell_type` or `event_id`.
pub(super) fn is_named_cells(column: &Column) -> bool {
    let mut words = words(column);
    let has_cell_word = words.iter().any(|word| CELL_WORDS.contains(&&**word));
    let is_bare_id = matches!(&words[..], [only] if ["id", "i", "nid"].contains(&&**only));
    let is_last_known = words.pop().is_some_and(|last| {
        ID_WORDS.contains(&&*last) || (CELL_WORDS.contains(&&*last) && !is_named_time(column))
    });
    let counts_rows = || sample(column).windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let is_named = (has_cell_word && is_last_known)
        || (is_bare_id && !(column.values.len() > 1 && counts_rows()));
    // `Purkinje cell` may well head a train.
    let is_train = words.iter().any(|word| !CELL_WORDS.contains(&&**word) && word != "spike")
        && !has_many_repeats(column);
    is_named && is_whole(column) && !is_train && !names_time(&column.name)
}

/// A cell never fires twice at one time.
pub(super) fn has_many_repeats(column: &Column) -> bool {
    repeats_much(&column.values)
}

pub(super) fn repeats_much(values: &[f64]) -> bool {
    let values = &values[..values.len().min(SAMPLE)];
    !values.is_empty() && values.iter().copied().all(is_id) && 2 * distinct(values) <= values.len()
}

/// Too few different values for the times of anything.
pub(super) fn has_few_values(column: &Column) -> bool {
    has_many_repeats(column) && column.values.iter().all(|value| (0.0..20.0).contains(value))
}

/// Whether a column that stands beside `times` numbers its spikes' cells or trials.
pub(super) fn may_be_ids(column: &Column, times: &Column) -> bool {
    let values = sample(column);
    let is_candidate = !values.is_empty()
        && !is_named_time(column)
        && values.iter().copied().all(is_id)
        && column.values.len() == times.values.len();
    if !is_candidate {
        return false;
    }
    let repeats = values.len() - distinct(values);
    let (low, high) = values.iter().fold((f64::MAX, 0.0), |(l, h), &v| (v.min(l), v.max(h)));
    let is_long = values.len() >= FEWEST_TELLING;
    let is_dense = values.len() > 1 && high - low < 2.0 * values.len() as f64;
    let is_shuffled = (is_long || repeats > 0) && !values.is_sorted();
    is_named_group(column)
        || words(column).last().is_some_and(|word| word == "id")
        || has_many_repeats(column)
        || (is_shuffled && sample(times).is_sorted())
        || (!is_whole(times)
            && (repeats > 1 || (is_dense && (is_long || low <= 1.0 || repeats > 0))))
}

/// Whether it is clear enough that `ids` are ids and `times` times to go on, with a warning.
pub(super) fn are_ids_and_times(ids: &Column, times: &Column) -> bool {
    let has_repeats = distinct(sample(ids)) < sample(ids).len();
    ids.name.is_empty() && has_repeats && (!is_whole(times) || is_named_time(times))
}

/// As the times of a sampled signal are.
pub(super) fn is_evenly_spaced(column: &Column) -> bool {
    let mut steps = sample(column).windows(2).map(|pair| pair[1] - pair[0]).filter(|&s| s != 0.0);
    let Some(first) = steps.next() else { return false };
    steps.clone().count() >= 10 && steps.all(|step| (step - first).abs() < 1e-3 * first)
}
