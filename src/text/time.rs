//! Lengths of time as people write them.

use super::readable_number;

pub(crate) const MINUTE_MS: u64 = 60_000;
pub(crate) const HOUR_MS: u64 = 60 * MINUTE_MS;
pub(crate) const DAY_MS: u64 = 24 * HOUR_MS;

const UNITS: [(u64, &[&str]); 6] = [
    (7 * DAY_MS, &["week", "weeks"]),
    (DAY_MS, &["day", "days", "d"]),
    (HOUR_MS, &["hour", "hours", "h", "hr", "hrs"]),
    (MINUTE_MS, &["minute", "minutes", "min", "mins", "m"]),
    (1000, &["second", "seconds", "s", "sec", "secs"]),
    (1, &["millisecond", "milliseconds", "ms"]),
];
/// Beyond this, an f64 no longer counts single milliseconds.
const MOST_MS: f64 = 9e15;

/// Reads "90 min", "1.5 h" or "1 h 30 min".
pub(crate) fn time_in_ms(text: &str) -> Result<u64, String> {
    let refuse = || {
        format!(
            "`{text}` is not a length of time; write a number with a decimal point and a unit (ms, \
             s, min, h, days or weeks), such as \"90 min\" or \"1.5 h\""
        )
    };
    let lowered = text.to_lowercase();
    let (mut rest, mut total_ms) = (lowered.trim(), None);
    while !rest.is_empty() {
        let (number, after) = leading(rest, |c| c.is_ascii_digit() || c == '.');
        let (unit, after) = leading(after, char::is_alphabetic);
        let (unit_ms, _) = UNITS.iter().find(|of| of.1.contains(&unit)).ok_or_else(refuse)?;
        *total_ms.get_or_insert(0.0) +=
            number.parse::<f64>().map_err(|_| refuse())? * *unit_ms as f64;
        rest = after;
    }
    total_ms.map(|ms: f64| ms.min(MOST_MS).round() as u64).ok_or_else(refuse)
}

fn leading(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    let (start, rest) = text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()));
    (start, rest.trim_start())
}

/// Exactly, in the largest unit up to hours that divides it.
pub(crate) fn time_as_key(ms: u64) -> String {
    let units = [(HOUR_MS, "h"), (MINUTE_MS, "min"), (1000, "s")];
    let (unit_ms, name) = units.into_iter().find(|of| ms.is_multiple_of(of.0)).unwrap_or((1, "ms"));
    format!("{} {name}", ms / unit_ms)
}

/// The length and the name of the largest unit, up to days, that this time holds twice.
fn time_unit(ms: f64) -> (f64, &'static str) {
    let mut units = UNITS[1..5].iter().map(|(unit_ms, names)| (*unit_ms as f64, names[1]));
    units.find(|(unit_ms, _)| ms >= 2.0 * unit_ms).unwrap_or((1000.0, "seconds"))
}

/// "36 minutes", "5.1 days"
pub(crate) fn time_in_words(ms: f64) -> String {
    let (unit_ms, name) = time_unit(ms);
    let steps = if ms < 10.0 * unit_ms { 10.0 } else { 1.0 };
    match (steps * ms / unit_ms).round() / steps {
        1.0 => "1 second".into(),
        count => format!("{} {name}", readable_number(count)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_time_can_be_written_in_many_ways() {
        for text in ["90 min", "1.5h", " 1 h 30 min ", "1H30M", "0.0625 days", "5400\u{a0}s"] {
            assert_eq!(time_in_ms(text), Ok(5_400_000), "{text}");
        }
        assert_eq!(time_in_ms("0 min"), Ok(0));
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for text in
            ["", "90", "h", "1,5 h", "-1 h", "1 h 30", "1.2.3 h", "1 month", "1e3 s", "1:30"]
        {
            assert!(time_in_ms(text).unwrap_err().contains("\"1.5 h\""), "{text}");
        }
    }

    #[test]
    fn a_time_is_told_in_the_unit_that_suits_it() {
        let told = [1e3, 90e3, 2_160_400.0, 8.64e7, 4.36e8].map(time_in_words);
        assert_eq!(told, ["1 second", "90 seconds", "36 minutes", "24 hours", "5 days"]);
    }
}
