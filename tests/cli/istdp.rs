//! The iSTDP model: its forms, the user's own trains, and bad input.

use std::f64::consts::PI;

use crate::support::Scratch;

/// Of the trains of `istdp-trains`.
const PAIR_SUM: f64 = -48.455;

fn measure(arguments: &str, name: &str) -> f64 {
    Scratch::new().measures(arguments)[name]
}

#[test]
fn pairing_gives_the_change_per_pairing_in_every_exact_form() {
    let command = "istdp-pairing --set pairing.offset_ms=20 --set pairing.interval_ms=500";
    assert!((measure(command, "change_per_pairing") + 32.392).abs() < 0.01);
    // Here the neighbouring presentations count for much.
    let other = "istdp-pairing --set pairing.offset_ms=7 --set pairing.interval_ms=130 \
                 --set pairing.curve_points=0";
    let [spike, rate, online] = ["spike", "rate", "online_exact"]
        .map(|form| measure(&format!("{other} --set form={form}"), "change_per_pairing"));
    assert!(
        (spike - rate).abs() < 1e-9 && (spike - online).abs() < 1e-9,
        "{spike} {rate} {online}"
    );
}

#[test]
fn halving_the_rate_grids_step_leaves_the_answers() {
    let [coarse, fine] = [1.0, 0.5].map(|step| {
        Scratch::new().measures(&format!(
            "istdp-pause-rebound --set pause_rebound.presentations=2 --set rate_grid.step_ms={step}"
        ))
    });
    for name in (0..4).map(|index| format!("pr{index}_change_per_presentation")) {
        assert!((coarse[&name] - fine[&name]).abs() < 0.1, "{name}");
    }
    assert!((fine["pr0_change_per_presentation"] + 600.6).abs() < 2.0);
}

#[test]
fn the_rate_form_of_sines_follows_the_closed_form() {
    let measures = Scratch::new().measures(
        "istdp-poisson --set form=rate --set rate_grid.step_ms=5 --set poisson.duration_s=200 \
         --set poisson.phase_deg=60 --set poisson.purkinje_mean_hz=40 --set kernel.imbalance=0.02",
    );
    let response = (-2.0 * (PI * 0.0116 * 3.0).powi(2)).exp();
    let drift = 0.02 * 30.0 * 40.0 - 20.0 * 20.0 * response / 4.0;
    let from_the_ends = -2.0 * 30.0 * 40.0 * (0.35 - 0.0116) / (2.0 * PI).sqrt() / 200.0;
    assert!((measures["predicted_drift"] - drift).abs() < 0.01);
    assert!((measures["drift"] - drift - from_the_ends).abs() < 0.2, "{}", measures["drift"]);
}

#[test]
fn only_the_online_forms_stop_at_the_floor() {
    let falling = "istdp-poisson --set poisson.runs=1 --set weight.learning_rate_s=0.001";
    assert!(measure(falling, "final_weight") < -5.0);
    let held = measure(&format!("{falling} --set form=online_exact"), "final_weight");
    assert!((0.0..0.5).contains(&held));
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    for scenario in [
        "istdp-poisson --set poisson.duration_s=5",
        "istdp-frequency-response --set frequency_response.duration_s=5",
        "istdp-closed-loop --set closed_loop.duration_s=20 --set form=online_traces",
    ] {
        let [one, three] = [1, 3]
            .map(|threads| Scratch::new().measures(&format!("{scenario} --threads {threads}")));
        assert_eq!(one, three);
    }
}

#[test]
fn the_usual_forms_of_a_file_give_the_clean_result() {
    let forms = [
        ("100,100\n200,210\n500,350\n,900\n", ""),
        ("a,b\n500,900\n,100\n100,350\n200,210\n", ""),
        (
            "\u{feff}Cell 7\r\nPurkinje (s);Mossy (s)\r\n0,9;0,1\r\n0,1;0,5\r\n0,35;0,2\r\n0,21;\r\n",
            "",
        ),
        ("a\tb\n0.1\t0.1\n0.2\t0.21\n0.5\t0.35\n\t0.9\n", "--set trains.time_unit=s"),
        (
            "n,b,a\n1,100,100\n2,210,200\n3,350,500\n4,900,\n",
            "--set trains.vestibular.column=a --set trains.purkinje.column=2",
        ),
        (
            "cell,t\n4,100\n9,100\n4,200\n9,210\n9,350\n5,400\n4,500\n9,900\n",
            "--set trains.vestibular.cell_column=cell --set trains.vestibular.cells=[4] \
             --set trains.purkinje.cell_column=cell --set trains.purkinje.cells=[9]",
        ),
    ];
    for (text, settings) in forms {
        let scratch = Scratch::new();
        scratch.write("t.csv", text);
        let measures =
            scratch.measures(&format!("istdp-trains --set trains.file=t.csv {settings}"));
        assert!((measures["pair_sum"] - PAIR_SUM).abs() < 0.002, "{text}");
        assert!((measures["weight_change"] - 1.142e-5 * PAIR_SUM).abs() < 1e-7);
    }
}

#[test]
fn each_train_may_have_its_own_file_and_may_be_empty() {
    let files = "istdp-trains --set trains.vestibular.file=x.csv --set trains.purkinje.file=y.csv";
    let forms = [
        ("500\n100\n200\n", "t_s\n0,1\n0,21\n0,35\n0,9\n", PAIR_SUM),
        ("100, 200, 500\n", "100 210 350 900\n", PAIR_SUM),
        ("", "100\n", 0.0),
        ("100\n", "time_ms\n", 0.0),
        ("", "", 0.0),
    ];
    for (x, y, expected) in forms {
        let scratch = Scratch::new();
        scratch.write("x.csv", x);
        scratch.write("y.csv", y);
        assert!((scratch.measures(files)["pair_sum"] - expected).abs() < 0.002, "{x} {y}");
    }
}

#[test]
fn a_faulty_or_doubtful_file_is_refused() {
    let cases: [(&str, &[&str]); 5] = [
        ("x,y\n1,2\n3,NaN\n", &["line 3", "NaN"]),
        ("neuron,time\n0,1.5\n1,2.5\n", &["`neuron` looks like cell ids", "cell_column"]),
        ("1.5\n2.5\n", &["one column"]),
        ("a,b,c\n1,2,3\n", &["3 columns", "`column`"]),
        ("a (s),b\n1,2\n", &["trains.time_unit"]),
    ];
    let scratch = Scratch::new();
    for (text, phrases) in cases {
        scratch.write("t.csv", text);
        scratch.refuse("run istdp-trains --set trains.file=t.csv", &[&["t.csv"], phrases].concat());
    }
    scratch.write("t.csv", "1\n");
    scratch.refuse("run istdp-trains --set trains.vestibular.file=t.csv", &["purkinje.file"]);
    scratch.refuse("run istdp-trains --set trains.file=absent.csv", &["absent.csv"]);
}

#[test]
fn bad_values_are_refused_with_the_key_and_the_bound() {
    let cases: [(&str, &[&str]); 9] = [
        ("pairing --set kernel.sigma1_ms=350", &["kernel.sigma1_ms", "kernel.sigma2_ms, 350"]),
        ("pairing --set traces.theta2_ms=10", &["traces.theta1_ms", "10"]),
        ("pairing --set weight.saturating=true", &["weight.initial", "less than 1"]),
        ("pause-rebound --set rate_grid.step_ms=20", &["rate_grid.step_ms", "11.6"]),
        ("pause-rebound --set pause_rebound.interval_ms=100", &["interval_ms", "550"]),
        ("saturation --set pause_rebound.sequence.1=pr4", &["sequence", "pr4", "pr3"]),
        ("poisson --set poisson.mean_hz=-1", &["poisson.mean_hz", "at least 0"]),
        ("poisson --set poisson.duration_s=1e7", &["poisson.duration_s", "online_exact"]),
        ("closed-loop --set form=spike", &["form", "online_exact"]),
    ];
    let scratch = Scratch::new();
    for (arguments, phrases) in cases {
        scratch.refuse(&format!("run istdp-{arguments}"), phrases);
    }
}

#[test]
fn a_weight_that_runs_away_ends_the_run_with_the_key() {
    for scenario in ["istdp-saturation", "istdp-closed-loop --set weight.floor=null"] {
        let outcome = Scratch::new().run(&format!("run {scenario} --set weight.learning_rate_s=1"));
        assert_eq!(outcome.status, 2);
        assert!(outcome.stderr.contains("weight.learning_rate_s"), "{}", outcome.stderr);
    }
}

#[test]
fn the_asymmetric_kernel_counts_one_order_in_every_exact_form() {
    let scratch = Scratch::new();
    // One pair with the Purkinje spike 10 ms late, under time constants of 14 and 250 ms.
    let pair = (-10.0_f64 / 250.0).exp() / 0.25 - (-10.0_f64 / 14.0).exp() / 0.014;
    let run = "istdp-asymmetric --set protocol=pairing --set pairing.presentations=1 \
               --set pairing.curve_points=0";
    for form in ["spike", "rate", "online_exact"] {
        for (shape, offset, expected) in
            [("after", 10, pair), ("after", 30, 0.0), ("before", 10, 0.0), ("before", 30, pair)]
        {
            let found = scratch.measures(&format!(
                "{run} --set form={form} --set kernel.shape=exponentials_{shape} \
                 --set pairing.offset_ms={offset}"
            ));
            assert!((found["pair_sum"] - expected).abs() < 1e-9, "{form} {shape} {offset}");
        }
    }
    let shifted = scratch.measures("istdp-asymmetric --set form=rate --set poisson.phase_deg=90");
    // The run's end cuts pairs off: μ² times the kernel's first moment, over 50 s.
    let lost = 30.0 * 30.0 * (0.25 - 0.014) / 50.0;
    assert!(shifted["predicted_drift"] > 5.0, "{shifted:?}");
    assert!((shifted["drift"] + lost - shifted["predicted_drift"]).abs() < 1.0, "{shifted:?}");
    scratch.refuse("run istdp-asymmetric --set form=online_traces", &["kernel.shape"]);
}
