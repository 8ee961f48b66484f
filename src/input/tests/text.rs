use serde_json::json;

use super::*;

fn two_cells(first: u64) -> Trains {
    [(first, vec![12.5, 80.25, 140.0]), (first + 1, vec![33.0, 95.5])].into()
}

/// A row for each spike of [`two_cells`], from 1.
fn events(header: &str, row: impl Fn(u64, f64) -> String) -> String {
    let spikes = [(1, 12.5), (2, 33.0), (1, 80.25), (2, 95.5), (1, 140.0)];
    spikes.iter().fold(header.into(), |text, &(id, ms)| text + &row(id, ms) + "\n")
}

#[test]
fn other_programs_files_are_read_without_a_doubt() {
    let steps = |id, ms: f64| format!("{id}\t{}\t{}", ms.ceil(), ms.ceil() - ms);
    let files = [
        (
            events("# NEST version: 3.6\n# Backend: 2\nsender\ttime_ms\n", |i, t| {
                format!("{i}\t{t}")
            }),
            json!({}),
        ),
        (events("sender\ttime_step\ttime_offset\n", steps), json!({ "sample_rate_hz": 1000 })),
        (events("timestamps population node_ids\n", |i, t| format!("{t} pkj {i}")), json!({})),
        (
            events("population,node_id,t\nmossy,1,5.5\n", |i, t| format!("purkinje,{i},{t}")),
            json!({}),
        ),
        (
            events("t,kind,unit\n7.5,CS,1\n", |i, t| format!("{t},SS,{i}")),
            json!({ "population": "ss" }),
        ),
        (events("# i t\n", |i, t| format!("{i:e} {:e}", t / 1e3)), json!({ "time_unit": "s" })),
        (events("% times in s\n", |i, t| format!("{} {i}", t / 1e3)), json!({ "cell_column": 2 })),
        (events("SENDERS;TIMES\n", |i, t| format!("{i};{t}").replace('.', ",")), json!({})),
        (
            events("x,y,Cluster ID,Spike time (us)\n", |i, t| format!("3.5,{t},{i},{}", t * 1e3)),
            json!({}),
        ),
        (events("sender,time_ms\n", |i, t| format!("{i},{t}")), json!({ "column": "time" })),
        (events("neuron,time(100ns)\n", |i, t| format!("{i},{}", t * 1e4)), json!({})),
        (
            events("neuron,time (jiffies)\n", |i, t| format!("{i},{t}")),
            json!({ "time_unit": "ms" }),
        ),
        ("gid spike-times\n1 12.5,80.25,140\n2 33,95.5\n".into(), json!({})),
        (events("spkt,spkid\n", |i, t| format!("{t},{i}")), json!({})),
        (events("t,Purkinje cell\n[s],-\n", |i, t| format!("{},{i}", t / 1e3)), json!({})),
        (
            events("unit_index,sample_index,size\n", |i, t| format!("{i},{},{t}", t * 4.0)),
            json!({ "sample_rate_hz": 4000 }),
        ),
        (
            events("# times in 0.5 ms\n", |i, t| format!("{i},{}", t * 2.0)),
            json!({ "cell_column": 1 }),
        ),
        ("1 12.5 80.25 140\n2 33 95.5\n".into(), json!({ "cell_column": 1 })),
        ("1,2,1,2,1\n12.5,33,80.25,95.5,140\n".into(), json!({ "cell_column": 1 })),
    ];
    for (text, keys) in files {
        let spikes = read(&text, keys).unwrap_or_else(|fault| panic!("{text}{fault}"));
        assert_eq!(spikes.notes.warnings, [""; 0], "{text}");
        assert_eq!(spikes.by_cell(), two_cells(1), "{text}");
    }
}

#[test]
fn trains_in_rows_or_columns_and_named_cells_count_from_0() {
    let files = [
        ("12.5 80.25 140\n33 95.5\n".into(), json!({})),
        ("# spike times in s\n0.0125,0.08025,0.14\n\n0.033,0.0955,\n".into(), json!({})),
        ("left\t12.5\t80.25\t140\nright\t33\t95.5\tNaN\n".into(), json!({})),
        ("a,b (ms)\n12.5,33\n80.25,95.5\n140,\n".into(), json!({ "layout": "train_per_column" })),
        (events("unit,time\n", |i, t| format!("sig00{i}a,{t}")), json!({})),
    ];
    for (text, keys) in files {
        let spikes = read(&text, keys).unwrap_or_else(|fault| panic!("{text}{fault}"));
        assert_eq!(spikes.by_cell(), two_cells(0), "{text}");
    }
    for rows in ["1.5 200 300\n33 95.5\n", "Purkinje,33,95.5\nmossy,1.5,200,300\n"] {
        assert_eq!(read_shared(rows, json!({})).unwrap().times_ms, [33.0, 95.5], "{rows}");
    }
}

#[test]
fn the_line_gives_cells_spikes_duration_rate_and_unit() {
    let text = "cell,time (s)\n4,0.5\n9,1\n4,2\n9,2.5\n";
    let line = "Read input from given (times in `time (s)`, cells in `cell`): 2 cells, 4 spikes \
                over 2 s, mean rate 1 Hz a cell, times in s.";
    assert_eq!(read(text, json!({})).unwrap().notes.inputs, [line]);
}

fn column(header: &str, count: u32, time: impl Fn(f64) -> f64) -> String {
    let times = (1..=count).map(|n| format!("{}\n", time(f64::from(n * 20 + n * n % 7))));
    String::from(header) + &String::from_iter(times)
}

#[test]
fn a_doubt_is_a_warning_until_its_key_is_set() {
    let bare = events("", |i, t| format!("{i}\t{t}\t"));
    let ms = json!({ "time_unit": "ms" });
    let cases = [
        (column("", 3000, |ms| ms / 1e3), json!({}), "look like seconds", ms.clone()),
        ("0.25\n".into(), json!({}), "look like seconds", ms.clone()),
        (column("times\n", 50, |ms| ms * 30.0), json!({}), "`input.sample_rate_hz`", ms),
        (bare.clone(), json!({}), "column 1 looks like cell ids", json!({ "cell_column": 1 })),
        (
            bare,
            json!({ "column": 2 }),
            "one cell's",
            json!({ "column": 2, "layout": "train_per_column" }),
        ),
        (
            events("t,kind\n", |i, t| format!("{t},k{i}")),
            json!({}),
            "`kind`",
            json!({ "population": "k1" }),
        ),
        (
            "10 30 50\n20 40 60\n".into(),
            json!({}),
            "`layout`",
            json!({ "layout": "train_per_row" }),
        ),
        (
            events("channel,unit,t\n", |i, t| format!("{i},1,{t}")),
            json!({}),
            "`channel`",
            json!({ "cell_column": "unit" }),
        ),
        ("7\t92.5\n".into(), json!({}), "two spikes", json!({ "cell_column": 1 })),
    ];
    for (text, keys, phrase, settled) in cases {
        let warnings = |keys| read(&text, keys).unwrap_or_else(|f| panic!("{f}")).notes.warnings;
        let doubts = warnings(keys).concat();
        assert!(doubts.contains(phrase), "no `{phrase}` in: {doubts}");
        assert_eq!(warnings(settled), [""; 0], "{phrase}");
    }
}

#[test]
fn no_zero_is_quiet() {
    let text = events("sender,time\n", |i, t| format!("{},{t}", 5000 + i));
    let warning = |text: &str, keys| read(text, keys).unwrap().notes.warnings.concat();
    let none = warning(&text, json!({ "cells": [0, 1] }));
    assert!(none.contains("none of the listed") && none.contains("5001, 5002"), "{none}");
    assert!(warning(&text, json!({ "cells": [5001, 7] })).contains("`cells` (7)"));
    for empty in ["", "\n\n", "# nothing fired\n", "sender\ttime_ms\n", "spike_times\n"] {
        assert!(warning(empty, json!({})).contains("no spikes"), "{empty}");
    }
}

#[test]
fn what_cannot_be_read_without_a_guess_is_refused() {
    let pairs = |header| events(header, |i, t| format!("{i},{t}"));
    let raster = String::from_iter((0..40).map(|ms| format!("{ms},{}\n", u8::from(ms % 9 == 0))));
    let voltages = String::from_iter((0..40).map(|ms| format!("1,{ms},-7{ms}.5\n")));
    let cases = [
        (column("spike_times\n", 50, |ms| ms / 1e3), json!({}), "`input.time_unit` to `s`"),
        (column("sample\n", 5, |ms| ms), json!({}), "count steps or samples"),
        (pairs("cell,time (jiffies)\n"), json!({}), "`jiffies` is not understood"),
        (pairs("cell,time_ms\n"), json!({ "time_unit": "s" }), "in ms but the scenario says s"),
        (pairs("cell,t\n"), json!({ "time_unit": "s", "sample_rate_hz": 1 }), "both set"),
        (pairs("trial,time\n"), json!({}), "`trial` looks like cell ids"),
        (pairs("cell,t\n") + "2\n", json!({}), "line 7: a spike needs both"),
        (pairs("cell,t\n") + "-1,150\n", json!({}), "line 7: -1 is no cell id"),
        (pairs("cell,t\n") + "cell,t\n", json!({}), "line 7: `t` is not a number"),
        (events("cell,t\n", |i, t| format!("{i},{t}ms")), json!({}), "12.5ms"),
        (events("", |i, _| i.to_string()), json!({}), "looks like cell ids or counts"),
        (events("sender\n", |i, _| i.to_string()), json!({}), "looks like cell ids or counts"),
        (format!("time,spike\n{raster}"), json!({}), "`column`"),
        (format!("sender,time_ms,V_m\n{voltages}"), json!({}), "a sampled signal"),
        ("pop,id,t\na,1,2.5\nb,1,3.5\n".into(), json!({}), "populations: a, b"),
        ("1 12.5 80 140 150\n2 33 95.5\n".into(), json!({}), "first number looks like a cell id"),
        ("10 20 30 40 50\n15 2S 35\n".into(), json!({}), "line 2: `2S` is not a number"),
        ("spikes,isi_ms\n10.5,3\n20.5,10\n".into(), json!({}), "there are 2 columns"),
        ("Zeit (Sekunden)\n100\n".into(), json!({}), "`sekunden` is not understood"),
        ("who,t\na,10.5\na,30\nTotal,40.5\n".into(), json!({}), "line 4: the row `Total`"),
        ("1\t10.5\n1\tNaN\n2\t30.5\n".into(), json!({}), "line 2: `NaN`"),
        ("1e20\n".into(), json!({}), "check the unit"),
        ("PK\x03\x04".into(), json!({}), "a zip archive"),
    ];
    for (text, keys, phrase) in cases {
        assert_refused(read(text, keys), phrase);
    }
}

#[test]
fn cell_ids_are_never_one_of_two_trains() {
    let files = [
        events("senders,times\n", |i, t| format!("{i},{t}")),
        events("", |i, t| format!("{i}\t{t}\t")),
        events("", |i, t| format!("{t} {}", 900 * i)),
        events("a,b\n", |i, t| format!("{i},{}", t.round())),
        "1,92.4\n2,193.3\n3,240.5\n".into(),
        String::from_iter((0..20).map(|n| format!("{},{}\n", n * 370 % 1000, n * 50))),
    ];
    for text in files {
        assert_refused(read_shared(&text, json!({})), "looks like cell ids");
        assert_eq!(read_shared(&text, json!({ "column": 1 })).unwrap().cells, [0], "{text}");
    }
}

#[test]
fn two_plain_trains_raise_no_doubt() {
    let files = [
        "500,110.5\n100,210\n200,350\n",
        "100,110.5\n101,210\n103,350\n",
        "cell 1,cell 2\n100,110.5\n200,210\n,350\n",
    ];
    for text in files {
        let spikes = read_shared(text, json!({})).unwrap();
        assert_eq!((spikes.times_ms, spikes.notes.warnings), (vec![110.5, 210.0, 350.0], vec![]));
    }
    assert_refused(
        read_shared("time,amplitude\n10.5,3.5\n20,1.5\n", json!({})),
        "`amplitude` looks",
    );
}

#[test]
fn a_duration_in_a_comment_is_no_unit() {
    assert_eq!(read("# recording time 20 min\n100.5\n", json!({})).unwrap().times_ms, [100.5]);
    for title in ["Second mouse", "recording time 20 min"] {
        let spikes = read(format!("{title}\n100.5,200,300\n"), json!({})).unwrap();
        assert_eq!(spikes.times_ms, [100.5, 200.0, 300.0], "{title}");
    }
}
