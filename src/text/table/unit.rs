//! Units of time, as headers name them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A unit of time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TimeUnit {
    Ns,
    Us,
    Ms,
    S,
    Min,
    H,
}

impl TimeUnit {
    /// The unit that this word spells, with or without brackets.
    pub fn spelled(word: &str) -> Option<Self> {
        match word.trim_matches([' ', '(', ')', '[', ']', '.']).to_lowercase().as_str() {
            "ns" | "nsec" | "nanosecond" | "nanoseconds" => Some(Self::Ns),
            "us" | "µs" | "μs" | "usec" | "µsec" | "microsecond" | "microseconds" => {
                Some(Self::Us)
            }
            "ms" | "msec" | "msecs" | "millis" | "millisecond" | "milliseconds" => Some(Self::Ms),
            "s" | "sec" | "secs" | "second" | "seconds" => Some(Self::S),
            "min" | "mins" | "minute" | "minutes" => Some(Self::Min),
            "h" | "hr" | "hour" | "hours" => Some(Self::H),
            _ => None,
        }
    }

    /// The unit in a name such as `time (s)`, `t_ms`, `t/s`, `timeSec` or `seconds since start`.
    pub fn named_in(name: &str) -> Option<Self> {
        let mut spaced = String::new();
        for letter in name.chars() {
            if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
                spaced.push(' ');
            }
            spaced.push(letter);
        }
        // `mS` is one word.
        let spaced = spaced.replace("m S", "ms");
        let words: Vec<&str> =
            spaced.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty()).collect();
        let last = words.last().and_then(|word| Self::spelled(word));
        let bracketed = || name.split(['(', ')', '[', ']']).skip(1).find_map(Self::spelled);
        let spelled_out = || words.iter().filter(|w| w.len() > 1).find_map(|w| Self::spelled(w));
        bracketed().or(last).or_else(spelled_out)
    }

    /// The unit of a file's times, from what the file and the scenario say; ms if both are silent.
    pub fn agreed(in_file: Option<Self>, stated: Option<Self>) -> Result<Self, String> {
        match (in_file, stated) {
            (Some(in_file), Some(stated)) if in_file != stated => Err(format!(
                "the file gives its times in {in_file:?} but the scenario says {stated:?}; \
                 correct one of them"
            )
            .to_lowercase()),
            _ => Ok(in_file.or(stated).unwrap_or(Self::Ms)),
        }
    }

    pub fn to_ms(self, time: f64) -> f64 {
        let ms = match self {
            Self::Ns => time / 1e6,
            Self::Us => time / 1e3,
            Self::Ms => return time,
            Self::S => time * 1e3,
            Self::Min => time * 6e4,
            Self::H => time * 3.6e6,
        };
        // 1.001 s must give the 1001 ms that was meant, not its neighbour.
        let rounded = (ms * 1e6).round() / 1e6;
        if (rounded - ms).abs() <= 2.0 * f64::EPSILON * ms.abs() { rounded } else { ms }
    }
}

/// `time` for `time (s)` or `time_s`.
pub(super) fn without_unit(name: &str) -> &str {
    let suffixed =
        name.rsplit_once(['_', ' ', '/']).filter(|(_, last)| TimeUnit::spelled(last).is_some());
    name.split_once(['(', '[']).or(suffixed).map_or(name, |(stem, _)| stem.trim_end())
}
