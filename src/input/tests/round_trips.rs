//! Random trains, written in every form but HDF5's, come back equal. h5py and pynwb write those, in
//! `tests/python/test_spike_files.py`.

use proptest::collection::{btree_map, btree_set};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::*;

/// Times are whole samples at this rate, so that every form holds them exactly.
const SAMPLES_PER_MS: f64 = 8.0;

fn trains() -> impl Strategy<Value = Trains> {
    let in_ms = |sample| f64::from(sample) / SAMPLES_PER_MS;
    let train =
        btree_set(1..800_000_u32, 1..12).prop_map(move |set| set.into_iter().map(in_ms).collect());
    btree_map(0..100_000_u64, train, 1..6)
}

/// In the order of time.
fn events(trains: &Trains) -> Vec<(u64, f64)> {
    let each = trains.iter().flat_map(|(&id, times)| times.iter().map(move |&time| (id, time)));
    let mut events = Vec::from_iter(each);
    events.sort_by(|a, b| a.1.total_cmp(&b.1));
    events
}

/// How a program or a person saves a table.
#[derive(Debug, Clone)]
struct Habit {
    separator: &'static str,
    has_decimal_comma: bool,
    line_end: &'static str,
    title: &'static str,
    encoding: &'static str,
    /// Its name, and how many make a ms.
    unit: (&'static str, f64),
}

prop_compose! {
    fn habits()(
        separator in select(&[",", ", ", ";", "\t", " ", "   "][..]),
        has_decimal_comma: bool,
        line_end in select(&["\n", "\r\n", "\r", "\n\n"][..]),
        title in select(&["", "# made today, by me\n", "% one\n% two\n", "Spikes of the third day\n\n"][..]),
        encoding in select(&["plain", "marked", "utf-16"][..]),
        unit in select(&[("ms", 1.0), ("s", 1e-3), ("us", 1e3)][..]),
    ) -> Habit {
        let has_decimal_comma = has_decimal_comma && !separator.contains(',');
        Habit { separator, has_decimal_comma, line_end, title, encoding, unit }
    }
}

impl Habit {
    fn time(&self, ms: f64) -> String {
        let text = format!("{:.6}", ms * self.unit.1);
        if self.has_decimal_comma { text.replace('.', ",") } else { text }
    }

    fn save(&self, rows: impl IntoIterator<Item = Vec<String>>) -> Vec<u8> {
        let body = String::from_iter(rows.into_iter().map(|row| row.join(self.separator) + "\n"));
        let text = format!("{}{body}", self.title).replace('\n', self.line_end);
        match self.encoding {
            "plain" => text.into(),
            "marked" => format!("\u{feff}{text}").into(),
            _ => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_spike_to_each_row(
        trains in trains(),
        habit in habits(),
        order in Just([0, 1, 2]).prop_shuffle(),
        has_header: bool,
        has_text: bool,
    ) {
        let order = Vec::from_iter(order.into_iter().filter(|&field| field < 2 || has_text));
        let row = |fields: [String; 3]| Vec::from_iter(order.iter().map(|&f| fields[f].clone()));
        let header = row(["Neuron".into(), format!("Time_{}", habit.unit.0), "animal".into()]);
        let spikes = events(&trains).into_iter();
        let rows = spikes.map(|(id, ms)| row([id.to_string(), habit.time(ms), "rat".into()]));
        let file = habit.save(has_header.then_some(header).into_iter().chain(rows));
        let ids = order.iter().position(|&field| field == 0).map(|place| place + 1);
        let stated = json!({ "cell_column": ids, "time_unit": habit.unit.0 });
        let spikes = read(file, if has_header { json!({}) } else { stated });
        prop_assert_eq!(spikes.map(Spikes::by_cell), Ok(trains));
    }

    #[test]
    fn a_train_to_each_row(trains in trains(), habit in habits()) {
        let row = |times: &Vec<f64>| times.iter().map(|&ms| habit.time(ms)).collect();
        let file = habit.save(trains.values().map(row));
        let spikes = read(file, json!({ "layout": "train_per_row", "time_unit": habit.unit.0 }));
        if habit.has_decimal_comma && trains.values().all(|times| times.len() == 1) {
            let is_unclear = |fault: &String| fault.contains("may be one number or two");
            prop_assume!(!spikes.as_ref().is_err_and(is_unclear));
        }
        let found = spikes.map(|spikes| Vec::from_iter(spikes.by_cell().into_values()));
        prop_assert_eq!(found, Ok(trains.into_values().collect()));
    }

    #[test]
    fn an_array(trains in trains(), is_fortran: bool, is_records: bool) {
        let events = events(&trains);
        let pairs = events.iter().flat_map(|&(id, ms)| [id as f64, ms]);
        let columns = events.iter().map(|e| e.0 as f64).chain(events.iter().map(|e| e.1));
        let (count, in_rows) = (events.len(), pairs.flat_map(f64::to_le_bytes));
        let file = match (is_records || count < 2, is_fortran) {
            (true, _) => npy("[('a', '<f8'), ('b', '<f8')]", &format!("({count},)"), false, in_rows),
            (_, true) => npy("'<f8'", &format!("({count}, 2)"), true, columns.flat_map(f64::to_le_bytes)),
            _ => npy("'<f8'", &format!("({count}, 2)"), false, in_rows),
        };
        let spikes = read(file, json!({ "cell_column": 1, "time_unit": "ms" }));
        prop_assert_eq!(spikes.map(Spikes::by_cell), Ok(trains));
    }

    #[test]
    fn a_phy_folder(trains in trains()) {
        let in_samples = |(id, ms): (u64, f64)| (id, (ms * SAMPLES_PER_MS) as u64);
        let (ids, samples): (Vec<_>, Vec<_>) = events(&trains).into_iter().map(in_samples).unzip();
        let folder = phy_folder(&samples, &ids, "dtype = 'int16'\nsample_rate = 8000.\n");
        prop_assert_eq!(read_path(folder.path(), json!({}), false).map(Spikes::by_cell), Ok(trains));
    }
}
