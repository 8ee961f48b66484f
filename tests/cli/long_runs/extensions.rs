//! An extended run is the run that was planned that long.

mod drawn;

use super::*;

/// With the default recording, whose last cycle moves.
fn write(scratch: &Scratch, name: &str, mut scenario: Value) {
    scenario["network"]["grid"] = json!([6, 10]);
    scenario["network"]["cells_per_cluster"] = 9.into();
    scratch.write(name, scenario.to_string());
}

fn phase(name: &str, cycles: u64) -> Value {
    let stimulus = json!({ "kind": "sine", "period_ms": 101, "climbing_peak_hz": 40 });
    json!({ "name": name, "cycles": cycles, "average_cycles": 4, "stimulus": stimulus })
}

fn with(mut phase: Value, key: &str, value: Value) -> Value {
    phase[key] = value;
    phase
}

/// Returns what the extensions said.
#[track_caller]
fn assert_extends(short: Value, extensions: &[&str], long: Value) -> String {
    let scratch = Scratch::new();
    write(&scratch, "short.json", short);
    write(&scratch, "long.json", long);
    scratch.succeed("run long.json --backend cpu --out planned");
    scratch.succeed("run short.json --backend cpu --out extended");
    let extend = |flags| scratch.succeed(&format!("extend extended {flags}")).stderr;
    let said = String::from_iter(extensions.iter().map(extend));
    Findings::of(&scratch, "planned").assert_same_in(&scratch, "extended");
    scratch.succeed("compare planned extended");
    let [planned, extended] =
        ["planned", "extended"].map(|run| scratch.json(&format!("{run}/scenario.json")));
    assert_eq!(planned["phases"], extended["phases"]);
    said
}

#[track_caller]
fn assert_goes_on(short: Value, extensions: &[&str], long: Value) {
    let said = assert_extends(short, extensions, long);
    assert_eq!(said.matches("continuing after").count(), extensions.len(), "{said}");
}

fn plan(phases: Value) -> Value {
    json!({ "phases": phases, "plasticity": { "recovery": "20 s", "nucleus": { "rule": "purkinje" } } })
}

#[test]
fn the_last_phase_goes_on_by_one_cycle_or_by_many() {
    let of = |cycles| plan(json!([with(phase("train", cycles), "granular_code", true.into())]));
    assert_goes_on(of(20), &["--by 1"], of(21));
    // Past the lengths at which the olive's raster is thinned.
    let steps =
        ["--by 2", "--by '10.1 s' --backend gpu", "--set phases.train.cycles=1700 --backend cpu"];
    assert_goes_on(of(20), &steps, of(1700));
    assert_extends(of(2), &["--by 1", "--by 9"], of(12));
}

#[test]
fn a_short_last_phase_goes_on_time_after_time() {
    let of = |cycles| plan(json!([phase("train", 8), phase("more", cycles)]));
    assert_goes_on(of(1), &["--by 1", "--by 1", "--by 9"], of(12));
}

fn rest(name: &str, time: &str) -> Value {
    json!({ "name": name, "duration": time, "stimulus": { "kind": "rest", "period_ms": 100 } })
}

fn probe(phase: Value) -> Value {
    with(phase, "learn", false.into())
}

#[test]
fn an_added_phase_learns_with_the_balance_of_a_probe_that_nothing_needed_before() {
    let of = |more: &[Value]| {
        let start = [probe(rest("resting", "1 s")), probe(phase("sine", 9)), rest("rest", "2 s")];
        let mut scenario = plan([&start, more].concat().into());
        scenario["plasticity"]["nucleus"]["balance"] = "measured".into();
        scenario
    };
    let train = phase("train", 20);
    assert_goes_on(of(&[]), &[&format!("--add '{train}'")], of(&[train]));
}

#[test]
fn a_length_may_change_between_cycles_and_time() {
    let of = |key: &str, length: Value| {
        let rest = json!({ "name": "rest", "stimulus": { "kind": "rest", "period_ms": 5000 }, "average_cycles": 1 });
        plan(json!([with(rest, key, length)]))
    };
    let [in_cycles, in_time] = ["--set phases.rest.cycles=16", "--set phases.rest.duration=80s"];
    let (cycles, time) =
        (|n: u64| of("cycles", n.into()), |text: &str| of("duration", text.into()));
    assert_goes_on(cycles(3), &[in_time], time("80s"));
    assert_goes_on(time("15 s"), &[in_cycles], cycles(16));
    // Of a phase in time, only the first minute is recorded.
    for said in [
        assert_extends(cycles(15), &[in_time], time("80s")),
        assert_extends(time("75 s"), &[in_cycles], cycles(16)),
    ] {
        assert!(said.contains("record other cycles"), "{said}");
    }
}

#[test]
fn phases_are_added_and_a_time_is_lengthened() {
    let rest = |time| rest("rest", time);
    let probe = with(probe(phase("probe", 5)), "control", true.into());
    let additions = [format!("--add '{}'", rest("2 s")), format!("--by 1s --add '[{probe}]'")];
    assert_goes_on(
        plan(json!([phase("train", 10)])),
        &additions.each_ref().map(String::as_str),
        plan(json!([phase("train", 10), rest("3 s"), probe])),
    );
}

#[test]
fn a_phase_that_integers_cannot_hold_is_added_in_floats() {
    let drug = with(phase("drug", 2), "scale", json!({ "mossy_to_granule": 1e5 }));
    let flags = format!("--add '{drug}' --set network.arithmetic=auto --force");
    let train = || phase("train", 8);
    let said = assert_extends(plan(json!([train()])), &[&flags], plan(json!([train(), drug])));
    assert!(said.contains("the arithmetic changes"), "{said}");
}

#[test]
fn the_last_block_repeats_more_often() {
    let of = |repeat, cycles| {
        let (phases, between) = ([phase("train", 6), phase("more", cycles)], [phase("gap", 5)]);
        plan(json!([{ "name": "days", "repeat": repeat, "phases": phases, "between": between }]))
    };
    assert_goes_on(
        of(1, 7),
        &["--set phases.days.repeat=2", "--set phases.days.repeat=4"],
        of(4, 7),
    );
    assert_extends(of(3, 1), &["--set phases.days.repeat=4"], of(4, 1));
}

#[test]
fn zones_trials_and_closed_loops_go_on_too() {
    let scratch = Scratch::new();
    for name in ["vor", "eyeblink-discrimination", "eyeblink", "okr-closed-loop"] {
        let shown = scratch.succeed(&format!("show {name}")).json();
        let of = |cycles: u64| {
            let mut scenario = shown.clone();
            let mut phases = scenario["phases"].as_array().unwrap().iter();
            let train = phases.find(|phase| phase["learn"] == true).unwrap().clone();
            scenario["phases"] =
                json!([with(with(train, "cycles", cycles.into()), "average_cycles", 2.into())]);
            scenario
        };
        assert_goes_on(of(5), &["--by 1"], of(6));
    }
}

#[test]
fn floats_start_again_unasked_only_on_the_cpu() {
    let scratch = Scratch::new();
    write(&scratch, "mine.json", plan(json!([phase("train", 2)])));
    for (out, was_on, goes_on) in [("a", "gpu", "cpu"), ("b", "cpu", "gpu")] {
        let floats = "--set network.arithmetic=float";
        scratch.succeed(&format!("run mine.json {floats} --backend {was_on} --out {out}"));
        let (before, extend) = (files(&scratch, out), format!("extend {out} --by 1"));
        scratch.refuse(&format!("{extend} --backend {goes_on}"), &["in floats", "--force"]);
        assert!(files(&scratch, out) == before);
        scratch.succeed(&format!("{extend} --backend cpu --force"));
        assert!(scratch.succeed(&extend).stderr.contains("starts again"));
    }
}

#[test]
fn a_run_keeps_its_past_when_its_source_is_extended() {
    let scratch = Scratch::new();
    write(&scratch, "mine.json", plan(json!([phase("train", 8)])));
    scratch.succeed("run mine.json --backend cpu --out source");
    for (out, cycles) in [("planned", 9), ("long", 8), ("short", 2)] {
        let keys = format!("--set start_from=source --set phases.train.cycles={cycles}");
        scratch.succeed(&format!("run mine.json --backend cpu {keys} --out {out}"));
    }
    scratch.succeed("extend source --by 5");
    scratch.succeed("extend long --by 1");
    Findings::of(&scratch, "planned").assert_same_in(&scratch, "long");
    let reasons = ["no state from before", "source that may have changed", "--force"];
    scratch.refuse("extend short --by 1", &reasons);
    scratch.succeed("extend short --by 1 --force");
}

#[test]
fn what_is_no_extension_is_refused_and_changes_nothing() {
    let scratch = Scratch::new();
    write(&scratch, "mine.json", plan(json!([phase("train", 8), phase("more", 8)])));
    scratch.succeed("run mine.json --backend cpu --out out");
    let before = files(&scratch, "out");
    let stronger = with(phase("drug", 2), "scale", json!({ "purkinje_to_nucleus": 40 }));
    for (flags, phrase) in [
        ("", "--by, --add or --set"),
        ("--by 0", "that long already"),
        ("--by soon", "not a length of time"),
        ("--by 99999999999", "at most 10000000"),
        ("--set phases.train.cycles=9", "`train` has run, and it would be longer"),
        ("--set phases.more.cycles=7", "would be shorter"),
        ("--by 1 --set phases.more.learn=false", "its keys would change"),
        ("--by 1 --set plasticity.ltd=0", "start_from"),
        ("--by 1 --set network.arithmetic=float", "--force"),
        (r#"--add '{"name": "more"}'"#, "share the name"),
        (r#"--add '{"cycels": 3}'"#, "did you mean `cycles`"),
        ("--add nowhere.json", "nowhere.json"),
        (&format!("--add '{stronger}'"), "--force"),
    ] {
        scratch.refuse(&format!("extend out {flags}"), &[phrase]);
        assert!(files(&scratch, "out") == before, "{flags}");
    }
    scratch.refuse("extend nowhere --by 1", &["no run here"]);
    scratch.succeed("run mglur-site --out small");
    scratch.refuse("extend small --by 1", &["only the spiking network"]);

    let long = plan(json!([phase("train", 8), stronger]));
    assert_extends(
        plan(json!([phase("train", 8)])),
        &[&format!("--add '{stronger}' --force")],
        long,
    );
}
