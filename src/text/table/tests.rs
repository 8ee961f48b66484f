use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn parse(text: &str, fewest_columns: usize) -> Result<Table, String> {
    Sheet::of(text, fewest_columns)?.table()
}

/// Of the columns that hold numbers, or ought to.
fn numbers(text: &str, fewest_columns: usize) -> Result<Vec<Vec<f64>>, String> {
    let table = parse(text, fewest_columns)?;
    let columns = table.columns.iter().filter(|column| !column.is_text() || column.is_damaged());
    columns.map(|column| table.numbers(column).map(Vec::from)).collect()
}

fn values(text: &str, fewest_columns: usize) -> Vec<Vec<f64>> {
    numbers(text, fewest_columns).unwrap_or_else(|fault| panic!("{text:?}: {fault}"))
}

#[test]
fn every_saved_form_gives_the_clean_numbers() {
    let forms = [
        "0.5,-2\n1250,3.25",
        "t,v\n0.5,-2\n1250,3.25\n",
        "Rat 3; left eye, \"dark\nRate,1000\n\nt,v\n\n0.5, -2\n,\n1250, 3.25\n\n",
        "t;v\n0,5;-2\n1250;3,25\n",
        "t;v\n0,5;−2\n1.250;3,25\n",
        "t;v\n0,5;-2\n1\u{a0}250,0;3,25\n",
        "sep=;\nt;v\n0.5;-2\n1250;3.25\n",
        "t\tv\n0,5\t-2\n1250\t3,25\n",
        "t|v\n0.5|-2\n1250|3.25\n",
        "# t (s) v\n  5e-1   -2\n1.25E+03 3.25\n# end\n",
        "A long title\n0,5 -2\n1250 3,25\n",
        "\"t\",\"v\"\n\"0,5\",\"-2\"\n\"1250\",\"3,25\"\n",
        "t,v\n0.5,-2\n\"1,250\",3.25\n",
        ",,,,\n,t,,v,\n,0.5,,-2,\n,1250,,3.25,\n",
        ",t,v\n0,0.5,-2\n1,1250,3.25\n",
        "t;v;note\n0,5;-2;checked, twice\n1250;3,25;good\n",
        "t,kind,v\n0.5,a,-2\n1250,b c,3.25\n",
        "who t v\nann 0.5 -2\nbob 1250 3.25\n",
        "% made today\n// by hand\n0.5,-2\n#pause\n1250,3.25\n",
        "t,v\ns,deg/s\n0.5,-2\n1250,3.25\n",
    ];
    for form in forms {
        assert_eq!(values(form, 1), [[0.5, 1250.0], [-2.0, 3.25]], "{form:?}");
    }
}

#[test]
fn columns_may_be_ragged_or_empty() {
    assert_eq!(values("x,y\n1,2\n,3\n", 2), [vec![1.0], vec![2.0, 3.0]]);
    assert_eq!(values("x;y\n1,5\n", 2), [vec![1.5], vec![]]);
    assert_eq!(values("x\ty\n\t2\n", 2), [vec![], vec![2.0]]);
    assert_eq!(values("x,y\n", 2), [[0.0; 0]; 2]);
    assert!(values("\n", 1).is_empty());
}

#[test]
fn a_lone_comma_is_settled_by_the_header_or_the_caller() {
    assert_eq!(values("time (s)\n1,5\n2\n", 1), [[1.5, 2.0]]);
    assert_eq!(values("time, s\n1,5\n2\n", 1), [[1.5, 2.0]]);
    assert_eq!(values("x,y\n1,5\n", 1), [[1.0], [5.0]]);
    assert_eq!(values("1,5\n", 2), [[1.0], [5.0]]);
}

#[test]
fn values_keep_their_lines() {
    let columns = parse("Title\n\nx,y\n1,2\n\n\n,3\n4,", 2).unwrap().columns;
    assert_eq!([&columns[0].lines, &columns[1].lines], [&[4, 8], &[4, 7]]);
}

#[test]
fn faults_name_the_line() {
    let cases = [
        ("t,v\n0,1\n\n1,NaN\n", "line 4: `NaN` is not a finite"),
        ("t,v\n0,1e999\n", "line 2: `1e999` is not a finite"),
        ("t,v\n0,1\n1,abc\n", "line 3: `abc` is not a number"),
        ("t\n#N/A\n1\n", "line 2: `#N/A` is not a number"),
        ("t,v\nO.5,1\n2,3\n", "line 2: the row with `1`"),
        ("t\n1.2.3\n2\n", "line 2: the row with `1.2.3`"),
        ("t\n0.1 s\n0.2 s\n", "line 3: the row with `0.2 s`"),
        ("t_ms\nabout 100\n200\n", "line 2: the row with `about 100`"),
        ("t,v\n1,2 deg\n", "line 2: `2 deg` is not a number"),
        ("\n1,5\n2,5\n", "line 2: `1,5` may be one number or two"),
        ("t\tv\n1,234\t2\n", "line 2: `1,234` is ambiguous"),
        ("t;v\n1.234;2\n", "line 2: `1.234` is ambiguous"),
        ("t;v\n0.5;1\n0,7;1\n", "line 3: `0,7` has another decimal mark"),
        ("t,v\n0,5,1,5\n", "line 2: more values than"),
        ("1 2\n  3\n", "line 2: spaces cannot show"),
        ("time in s speed\n1 2\n", "line 1: the row is neither"),
    ];
    for (text, start) in cases {
        let fault = numbers(text, 1).unwrap_err();
        assert!(fault.starts_with(start), "{text:?}: {fault}");
    }
}

#[test]
fn a_header_names_its_unit_in_many_ways() {
    let unit = |name: &str| {
        Named::in_name(&parse(&format!("{name}\n1.001\n"), 1).unwrap().columns[0].name)
    };
    for name in ["time (s)", "t_s", "Time [sec]", "t/s", "timeSec", "seconds since 0", "t\ns"] {
        assert_eq!(unit(name), Some(Named::Unit(TimeUnit::S)), "{name}");
    }
    assert_eq!(TimeUnit::S.to_ms(1.001), 1001.0);
    assert_eq!(unit("purkinje_3_ms"), Some(Named::Unit(TimeUnit::Ms)));
    assert_eq!(unit("time(100ns)"), Some(Named::Multiple(100.0, TimeUnit::Ns)));
    for name in ["time_step", "Sample", "time [frames]"] {
        assert_eq!(unit(name), Some(Named::Steps), "{name}");
    }
    for name in ["time (jiffies)", "time_ps", "time_100ns", "t_10_us"] {
        assert!(matches!(unit(name), Some(Named::Unknown(_))), "{name}");
    }
    assert_eq!(unit("times"), None);
}

#[test]
fn a_column_is_found_by_name_or_number() {
    let table = parse("Time (s),eye_ms\n1,2\n", 1).unwrap();
    let first = |choice| table.column(&choice).map(|column| column.values[0]);
    assert_eq!(first(ColumnChoice::Name("time".into())).unwrap(), 1.0);
    assert_eq!(first(ColumnChoice::Name("eye".into())).unwrap(), 2.0);
    assert_eq!(first(ColumnChoice::Number(2)).unwrap(), 2.0);
    assert!(first(ColumnChoice::Number(3)).is_err());
    assert!(first(ColumnChoice::Name("head".into())).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_text_gives_finite_numbers_or_an_error(text in "[-0-9e.,; \t\n\"#sµ−]{0,40}") {
        for column in numbers(&text, 1).unwrap_or_default() {
            prop_assert!(column.iter().all(|value| value.is_finite()));
        }
    }
}
