//! `--vary KEY=V1,V2,...`.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::BadKey;

/// One key and the values that it takes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Varied {
    pub key: String,
    pub values: Vec<Setting>,
}

/// A value as it was typed, which is how `--set` takes it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Setting(pub String);

impl Setting {
    pub fn number(&self) -> Option<f64> {
        serde_json::from_str(&self.0).ok()
    }

    /// For people: text comes without its quotes.
    pub fn label(&self) -> String {
        serde_json::from_str(&self.0).unwrap_or_else(|_| self.0.clone())
    }

    /// As a scenario takes it.
    pub fn value(&self) -> Value {
        serde_json::from_str(&self.0).unwrap_or_else(|_| self.0.as_str().into())
    }

    /// The same for `1` and `1.0`, and for `a` and `"a"`.
    fn meaning(&self) -> Value {
        let value = self.value();
        match value.as_f64().filter(|_| value.is_f64()) {
            Some(whole) if whole == whole as i64 as f64 => (whole as i64).into(),
            _ => value,
        }
    }
}

impl PartialEq for Setting {
    fn eq(&self, other: &Self) -> bool {
        self.meaning() == other.meaning()
    }
}

impl Varied {
    pub fn parse(argument: &str) -> Result<Self, BadKey> {
        let (key, list) = argument.split_once('=').ok_or_else(|| {
            BadKey::new(argument, "no values; write KEY=V1,V2, such as plasticity.ltd=0.002,0.005")
        })?;
        let key = key.trim();
        let values = split(list).map_err(|problem| BadKey::new(key, problem))?;
        let mut seen = std::collections::HashSet::new();
        if let Some(Setting(twice)) = values.iter().find(|value| !seen.insert(value.meaning())) {
            let problem = format!("{twice} is given twice; remove one, and repeat with --seeds");
            return Err(BadKey::new(key, problem));
        }
        Ok(Self { key: key.into(), values })
    }

    /// The values, if all are numbers.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.values.iter().map(Setting::number).collect()
    }
}

/// Splits at the commas that are not inside a JSON list, object or string.
fn split(mut list: &str) -> Result<Vec<Setting>, String> {
    let mut values = Vec::new();
    loop {
        list = list.trim_start();
        let (value, rest) = list.split_at(first_length(list)?);
        if value.is_empty() {
            return Err(
                "a value is empty; remove the spare comma, or write \"\" for no text".into()
            );
        }
        values.push(Setting(value.trim_end().into()));
        match rest.trim().strip_prefix(',') {
            Some(rest) => list = rest,
            None if rest.trim().is_empty() => return Ok(values),
            None => return Err(format!("put a comma after {value}")),
        }
    }
}

fn first_length(list: &str) -> Result<usize, String> {
    if !list.starts_with(['[', '{', '"']) {
        return Ok(list.find(',').unwrap_or(list.len()));
    }
    let mut reader = serde_json::Deserializer::from_str(list).into_iter::<Value>();
    match reader.next() {
        Some(Err(fault)) => Err(format!(
            "{list} does not start with a whole JSON value ({fault}); close its brackets and \
             double quotes, and put the argument in single quotes for the shell"
        )),
        _ => Ok(reader.byte_offset()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn labels(argument: &str) -> Vec<String> {
        Varied::parse(argument).unwrap().values.iter().map(Setting::label).collect()
    }

    #[test]
    fn commas_inside_json_do_not_split() {
        assert_eq!(labels("k=1, -2.5 ,3e2"), ["1", "-2.5", "3e2"]);
        assert_eq!(labels("k=[8,8], [16,[1,2]]"), ["[8,8]", "[16,[1,2]]"]);
        assert_eq!(labels(r#"k={"a":"},"},null"#), [r#"{"a":"},"}"#, "null"]);
        assert_eq!(labels(r#"k="a,b",5" (wide,x=y,"""#), ["a,b", "5\" (wide", "x=y", ""]);
    }

    #[test]
    fn slips_are_named() {
        let cases = [
            ("k", "no values"),
            ("k=", "empty"),
            ("k=1,,2", "empty"),
            ("k=1,2,", "empty"),
            ("k=[1,2", "close its brackets"),
            ("k=[1][2]", "comma after [1]"),
            ("k=1,2,1.0", "1.0 is given twice"),
            ("k=a,\"a\"", "twice"),
        ];
        for (argument, phrase) in cases {
            let fault = Varied::parse(argument).unwrap_err();
            assert!(fault.key == "k" && fault.problem.contains(phrase), "{argument}: {fault}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_quoted_text_comes_back(texts in prop::collection::btree_set(".*", 1..5)) {
            let quoted: Vec<_> = texts.iter().map(|text| Value::from(&**text).to_string()).collect();
            prop_assert_eq!(labels(&format!("k={}", quoted.join(","))), Vec::from_iter(texts));
        }
    }
}
