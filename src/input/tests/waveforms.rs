use serde_json::json;

use super::*;
use crate::input::waveform::Recording;

/// At every 250th step, with the warnings.
fn cycle(
    file: impl AsRef<[u8]>,
    keys: Value,
    period: Option<usize>,
) -> Result<(Vec<f64>, String), String> {
    let cycle = with_file(file, |path| {
        let recording = Recording::read(path, &serde_json::from_value(keys).unwrap())?;
        let period = recording.period(period, None)?;
        let values = recording.samples(None)?.at_each_step(period).into_iter().step_by(250);
        Ok((values.collect(), recording.notes(None, period).warnings.concat()))
    });
    cycle.map_err(|fault: crate::error::Error| fault.to_string())
}

#[test]
fn every_form_and_unit_gives_the_same_cycle() {
    let tracker = "section,wearer,timestamp [ns],yaw [deg/s]\na-1,b,1700000000000000000,0\n\
                   a-1,b,1700000000512000000,4.096\na-1,b,1700000001000000000,0.192\n";
    let files: [(Vec<u8>, Value); 6] = [
        ("time(100ns),gaze\n0,0\n5000000,4\n10000000,2\n".into(), json!({})),
        ("frame,v\n10,0\n40,4\n70,2\n".into(), json!({ "sample_rate_hz": 60 })),
        ("# time in s\n0 0\n0.5 4\n1 2\n".into(), json!({})),
        ("v,eye,gaze_timestamp\n0,L,0\n4,L,500\n2,R,1000\n".into(), json!({})),
        (floats("(3,)", &[0.0, 4.0, 2.0]), json!({ "sample_rate_hz": 2 })),
        (floats("(3, 2)", &[0.0, 0.0, 500.0, 4.0, 1000.0, 2.0]), json!({})),
    ];
    for (file, keys) in files {
        let text = String::from_utf8_lossy(&file).into_owned();
        assert_eq!(
            cycle(file, keys, None),
            Ok((vec![0.0, 2.0, 4.0, 3.0], String::new())),
            "{text}"
        );
    }
    let (values, _) = cycle(tracker, json!({}), None).unwrap();
    assert!(
        values.iter().zip([0.0, 2.0, 4.0, 2.192]).all(|(a, b)| (a - b).abs() < 1e-5),
        "{values:?}"
    );
}

#[test]
fn a_unit_in_doubt_is_never_stretched_in_silence() {
    let refused = |text: &str| cycle(text, json!({}), Some(1000));
    assert_refused(refused("time (jiffies),v\n0,0\n500,4\n1000,2\n"), "`jiffies`");
    assert_refused(refused("frame,v\n0,0\n500,4\n1000,2\n"), "`sample_rate_hz`");
    assert_refused(refused("time,v\n0,0\n500000,4\n1000000,2\n"), "`time_unit`");
    assert_refused(refused("time,v\n10:00:01,0\n10:00:02,4\n"), "10:00:0");
    let (_, warning) = refused("time,v\n0,0\n900,4\n1800,2\n2700,1\n").unwrap();
    assert!(warning.contains("uses the first 1000"), "{warning}");
}
