//! Every reader of users' spikes and waveforms. Inside, a fault is plain text, to which the entry
//! points add the file's name.

mod clock;
mod contents;
pub(crate) mod spikes;
#[cfg(test)]
mod tests;
pub(crate) mod waveform;

pub(crate) use clock::UnitKeys;

/// `1 cell`, `2 cells`.
fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// The first few.
fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    const MOST_SHOWN: usize = 12;
    let mut items = items.into_iter();
    let shown = Vec::from_iter(items.by_ref().take(MOST_SHOWN).map(|item| item.to_string()));
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
