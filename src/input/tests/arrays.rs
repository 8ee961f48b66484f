use serde_json::json;

use super::*;

#[test]
fn numbers_of_every_width_and_byte_order_are_read() {
    let files = [
        npy("'>f4'", "(2,)", false, [-2_f32, 100.0].into_iter().flat_map(f32::to_be_bytes)),
        npy("'<i2'", "(1, 2)", false, [-2_i16, 100].into_iter().flat_map(i16::to_le_bytes)),
        npy("'>i8'", "(2L,)", false, [-2_i64, 100].into_iter().flat_map(i64::to_be_bytes)),
        npy("[('who', '|S2'), ('t', '|i1')]", "(2,)", false, [b'a', b'b', 254, b'c', 0, 100]),
    ];
    for file in files {
        assert_eq!(read(file, json!({ "time_unit": "ms" })).unwrap().times_ms, [-2.0, 100.0]);
    }
}

#[test]
fn a_matrix_of_trains_may_be_padded() {
    let file = floats("(2, 3)", &[10.5, 20.5, 30.5, 15.5, f64::NAN, f64::NAN]);
    let trains = read(file, json!({ "layout": "train_per_row" })).unwrap().by_cell();
    assert_eq!(trains, [(0, vec![10.5, 20.5, 30.5]), (1, vec![15.5])].into());
}

#[test]
fn a_faulty_array_is_refused_before_it_is_read() {
    let nested = format!("{}{}", "[".repeat(60), "]".repeat(60));
    let cases = [
        (floats("(40000000,)", &[1.0]), "claims 40000000 items"),
        (floats("(3,)", &[1.0, 2.0]), "claims 3 items"),
        (floats("(4294967296, 4294967296, 4)", &[]), "damaged"),
        (npy(&nested, "(1,)", false, []), "damaged"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".into(), "damaged"),
        (npy("'|O'", "(2,)", false, []), "pickled"),
        (npy("'<U1'", "(1,)", false, [0; 4]), "type is `<U1`"),
        (floats("(2, 2, 2)", &[0.0; 8]), "shape is [2, 2, 2]"),
        (floats("(2,)", &[f64::NAN, 1.0]), "row 1: `NaN`"),
        (integers(&[300, 900]), "`input.sample_rate_hz`"),
    ];
    for (file, phrase) in cases {
        assert_refused(read(file, json!({})), phrase);
    }
}

#[test]
fn phy_gives_its_rate_and_its_labels() {
    let folder = phy_folder(&[300, 600, 1500], &[7, 2, 7], "sample_rate = 3e4 # Hz\r\n");
    let read = |name: &str, keys| read_path(&folder.path().join(name), keys, false);
    assert_eq!(read("spike_times.npy", json!({})).unwrap().times_ms, [10.0, 20.0, 50.0]);
    assert_eq!(read("", json!({ "sample_rate_hz": 1000 })).unwrap().times_ms[0], 300.0);

    let labels = "cluster_id\tgroup\n2\tnoise\n7\tgood\n";
    fs::write(folder.path().join("cluster_group.tsv"), labels).unwrap();
    assert!(read("", json!({})).unwrap().notes.warnings[0].contains("`noise` (2)"));
    let good = read("", json!({ "population": "good" })).unwrap();
    assert_eq!(good.by_cell(), [(7, vec![10.0, 50.0])].into());
    assert_refused(read_path(folder.path(), json!({}), true), "the same spikes");

    fs::write(folder.path().join("params.py"), "# sample_rate = 1\n").unwrap();
    assert_refused(read("", json!({})), "`input.sample_rate_hz`");
    fs::write(folder.path().join("spike_clusters.npy"), integers(&[7])).unwrap();
    assert_refused(read("", json!({})), "each of the 3 spikes");
}
