//! Units of time, as headers name them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::number::shortened;

const TIME_WORDS: [&str; 10] = [
    "t",
    "ts",
    "time",
    "times",
    "timestamp",
    "timestamps",
    "spiketime",
    "spiketimes",
    "tspike",
    "spkt",
];
const STEP_WORDS: [&str; 19] = [
    "step",
    "steps",
    "timestep",
    "timesteps",
    "sample",
    "samples",
    "samp",
    "frame",
    "frames",
    "tick",
    "ticks",
    "bin",
    "bins",
    "index",
    "indices",
    "idx",
    "counts",
    "cycles",
    "dt",
];
/// Units that would otherwise pass for part of a name.
const OTHER_UNITS: [&str; 12] =
    ["ps", "fs", "cs", "ds", "d", "day", "days", "weeks", "au", "hz", "khz", "mv"];
const OTHER_ENDINGS: [&str; 8] =
    ["seconds", "secs", "sekunden", "secondes", "segundos", "tenths", "hundredths", "thousandths"];

/// What a header or an attribute says of its times.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Named {
    Unit(TimeUnit),
    /// Such as `100 ns`.
    Multiple(f64, TimeUnit),
    /// Of a length that it does not give.
    Steps,
    Unknown(String),
}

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
            "ns" | "nsec" | "nanos" | "nanosecond" | "nanoseconds" => Some(Self::Ns),
            "us" | "µs" | "μs" | "usec" | "usecs" | "µsec" | "micros" | "microsecond"
            | "microseconds" => Some(Self::Us),
            "ms" | "msec" | "msecs" | "millis" | "millisecond" | "milliseconds" => Some(Self::Ms),
            "s" | "sec" | "secs" | "second" | "seconds" => Some(Self::S),
            "min" | "mins" | "minute" | "minutes" => Some(Self::Min),
            "h" | "hr" | "hrs" | "hour" | "hours" => Some(Self::H),
            _ => None,
        }
    }

    /// The unit in a name such as `time (s)`, `t_ms`, `t/s`, `timeSec` or `seconds since start`.
    pub fn named_in(name: &str) -> Option<Self> {
        let words = words_in(name);
        let last = words.last().and_then(|word| Self::spelled(word));
        let bracketed = || name.split(['(', ')', '[', ']']).skip(1).find_map(Self::spelled);
        let spelled_out = || words.iter().filter(|w| w.len() > 1).find_map(|w| Self::spelled(w));
        bracketed().or(last).or_else(spelled_out)
    }

    pub fn symbol(self) -> String {
        format!("{self:?}").to_lowercase()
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

impl Named {
    /// From text that is nothing but a unit.
    pub fn spelled(text: &str) -> Self {
        let is_step = |word: &String| STEP_WORDS.contains(&word.as_str());
        let steps = || words_in(text).iter().any(is_step).then_some(Self::Steps);
        (TimeUnit::spelled(text).map(Self::Unit).or_else(|| Self::multiple(text)).or_else(steps))
            .unwrap_or_else(|| Self::Unknown(shortened(text)))
    }

    /// `100ns`, `x 0.1 ms` or `1/30000 s`.
    fn multiple(text: &str) -> Option<Self> {
        let text = text.trim_start_matches(['x', '×', '*', ' ']);
        let (number, unit) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
        let (above, below) = number.split_once('/').unwrap_or((number, "1"));
        let size = above.trim().parse::<f64>().ok()? / below.trim().parse::<f64>().ok()?;
        let unit = TimeUnit::spelled(unit).filter(|_| size.is_normal() && size > 0.0)?;
        Some(Self::Multiple(size, unit))
    }

    /// From the name of a column of times.
    pub fn in_name(name: &str) -> Option<Self> {
        let words = words_in(name);
        let is_time = names_time(name);
        let in_brackets = name.split(['(', '[']).skip(1).filter_map(|s| s.split([')', ']']).next());
        let in_brackets = Vec::from_iter(in_brackets.map(str::trim).filter(|s| !s.is_empty()));
        // A number before the unit changes it, unless it is a cell's, as in `purkinje_3_ms`.
        let is_scaled = |pair: &[String]| {
            let digits = pair[1].trim_end_matches(char::is_alphabetic);
            let is_joined = digits.contains(char::is_numeric);
            let unit = if is_joined { &pair[1][digits.len()..] } else { &pair[1] };
            let is_round = pair[0].starts_with("10") && pair[0].chars().all(|c| c.is_numeric());
            TimeUnit::spelled(unit).is_some()
                && (is_joined || is_round || (in_brackets.iter().any(|s| has_number_first(s))))
        };
        let stated = Vec::from_iter(in_brackets.iter().map(|text| Self::spelled(text)));
        let after_in = name.split_once(" in ").and_then(|(_, unit)| Self::multiple(unit));
        let stated = Vec::from_iter(stated.into_iter().chain(after_in));
        let known = stated.iter().find(|named| !matches!(named, Self::Unknown(_)));
        if known.is_some() {
            return known.cloned();
        }
        if (is_time || !in_brackets.is_empty()) && words.windows(2).any(is_scaled) {
            return Some(Self::Unknown(shortened(in_brackets.first().unwrap_or(&name))));
        }
        if let Some(unit) = TimeUnit::named_in(name) {
            return Some(Self::Unit(unit));
        }
        let is_count = |word: &&String| matches!(word.as_str(), "no" | "nr" | "num" | "number");
        let last = words.iter().rev().find(|word| !is_count(word))?.as_str();
        let is_one_word = |text: &&&str| !text.contains(' ') && !text.ends_with(char::is_numeric);
        if STEP_WORDS.contains(&last) {
            Some(Self::Steps)
        } else if is_other_unit(last) && (is_time || !in_brackets.is_empty()) {
            Some(Self::Unknown(last.into()))
        } else {
            let unknown = in_brackets.iter().find(is_one_word).filter(|_| is_time);
            unknown.map(|text| Self::Unknown(shortened(text)))
        }
    }

    /// From a line such as `# times in s`, but not `start time (s): 12`.
    pub fn in_title(line: &str) -> Option<Self> {
        let line = &line[..line.floor_char_boundary(1000)];
        let words = words_in(line);
        let is_topic = |word: &str| TIME_WORDS.contains(&word) || matches!(word, "unit" | "units");
        let topic = words.iter().position(|word| is_topic(word))?;
        if let Some(multiple) = line.split_once(" in ").and_then(|(_, unit)| Self::multiple(unit)) {
            return Some(multiple);
        }
        (topic + 1..words.len()).find_map(|place| {
            let is_led = is_topic(&words[place - 1]) || words[place - 1] == "in";
            let value = words.get(place + 1).filter(|next| next.starts_with(char::is_numeric));
            let named = match words[place].as_str() {
                "samples" | "steps" | "ticks" if words[place - 1] == "in" => Some(Self::Steps),
                word => TimeUnit::spelled(word).map(Self::Unit),
            };
            named.filter(|_| is_led && value.is_none())
        })
    }
}

fn is_other_unit(word: &str) -> bool {
    OTHER_UNITS.contains(&word) || OTHER_ENDINGS.iter().any(|ending| word.ends_with(ending))
}

fn has_number_first(text: &str) -> bool {
    text.trim_start_matches(['x', '×', '*', ' ', '.']).starts_with(char::is_numeric)
}

/// In lower case. `timeSec` is two words, but `mS` is one.
pub(crate) fn words_in(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    let spaced = spaced.replace("m S", "ms").to_lowercase();
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty()).map(Into::into).collect()
}

/// Whether a column's name says that it holds times.
pub(crate) fn names_time(name: &str) -> bool {
    let name = name.to_lowercase();
    let words = name.split(|c: char| !c.is_alphabetic());
    words
        .into_iter()
        .any(|w| TIME_WORDS.contains(&w) || w.starts_with("time") || w.ends_with("time"))
}

/// `time` for `time (s)` or `time_s`.
pub(super) fn without_unit(name: &str) -> &str {
    let suffixed =
        name.rsplit_once(['_', ' ', '/']).filter(|(_, last)| TimeUnit::spelled(last).is_some());
    name.split_once(['(', '[']).or(suffixed).map_or(name, |(stem, _)| stem.trim_end())
}
