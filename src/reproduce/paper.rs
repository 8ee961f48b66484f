//! Whether a result agrees with the paper.

use serde::Deserialize;

use super::checks::exact;

/// A value within these shares of the paper's number agrees with it, and agrees in part.
const NEAR: f64 = 0.1;
const PARTLY_NEAR: f64 = 0.25;

/// How the verdict is reached, for the reader of a table.
pub(crate) const METHOD: &str = "\"Agrees with reference\" compares our value with that of a reference \
    implementation, and sets the exit status. That program was written from the same reading of \
    the papers and is not shipped, so agreeing with it does not show that a paper reproduces. \
    \"Agrees with paper\" is yes within 10 % of the paper's number and in part within 25 %. Where \
    the paper gives only words, the range in square brackets is our reading of them; without one, \
    the verdict is our reading of the reference value. \"Fitted\" marks a value that a constant was \
    chosen to give.";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Agreement {
    Yes,
    InPart,
    No,
    Fitted,
    #[serde(skip)]
    NotStated,
    /// There is no value, or not the one that was read beside the paper's words.
    #[serde(skip)]
    NotJudged,
}

impl Agreement {
    pub const ALL: [Self; 6] =
        [Self::Yes, Self::InPart, Self::No, Self::Fitted, Self::NotStated, Self::NotJudged];

    pub fn words(self) -> &'static str {
        match self {
            Self::Yes => "yes",
            Self::InPart => "in part",
            Self::No => "no",
            Self::Fitted => "fitted",
            Self::NotStated => "not stated there",
            Self::NotJudged => "not judged",
        }
    }
}

/// What the paper says, in a form that can be judged.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(untagged)]
pub(super) enum Claim {
    Number(f64),
    /// Either end may be open.
    Between(Option<f64>, Option<f64>),
    /// A reading of the reference value, which holds for ours only if the two agree.
    Read(Agreement),
}

impl Claim {
    pub fn judge(self, value: f64, agrees_with_reference: bool) -> Agreement {
        match self {
            Self::Number(number) => match (value / number - 1.0).abs() {
                ..=NEAR => Agreement::Yes,
                ..=PARTLY_NEAR => Agreement::InPart,
                _ => Agreement::No,
            },
            Self::Between(low, high) => {
                match low.is_none_or(|low| value > low) && high.is_none_or(|high| value < high) {
                    true => Agreement::Yes,
                    false => Agreement::No,
                }
            }
            Self::Read(agreement) if agrees_with_reference => agreement,
            Self::Read(_) => Agreement::NotJudged,
        }
    }

    /// The paper's words, with the range that they are taken to mean.
    pub fn beside(self, words: &str) -> String {
        match self {
            Self::Between(Some(low), Some(high)) => {
                format!("{words} [{} to {}]", exact(low), exact(high))
            }
            Self::Between(Some(low), None) => format!("{words} [> {}]", exact(low)),
            Self::Between(None, Some(high)) => format!("{words} [< {}]", exact(high)),
            _ => words.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Agreement::*;
    use super::*;

    #[test]
    fn the_verdict_follows_the_value() {
        let judged = |claim: &str, values: [f64; 3]| {
            let claim: Claim = serde_json::from_str(claim).unwrap();
            values.map(|value| claim.judge(value, value == 1.0))
        };
        assert_eq!(judged("-40", [-43.0, -31.0, 40.0]), [Yes, InPart, No]);
        assert_eq!(judged("[0, 2]", [0.0, 1.5, 3.0]), [No, Yes, No]);
        assert_eq!(judged("[null, 2]", [-9.0, 1.5, 3.0]), [Yes, Yes, No]);
        assert_eq!(judged(r#""fitted""#, [1.0, 2.0, 0.0]), [Fitted, NotJudged, NotJudged]);
    }
}
