use proptest::prelude::*;

use super::*;
use crate::results::{Axis, Layer, Mark, Panel, Style};

const LIMIT_BYTES: usize = 5_000_000;

fn styles() -> [Style; 7] {
    let map = Style::Heatmap { value: "z".into(), label: "Weight".into() };
    use Style::{Bars, Dashed, Line, LineAndPoints, Points, Raster};
    [Line, Dashed, Points, LineAndPoints, Bars, Raster, map]
}

fn table(rows: impl Iterator<Item = (f64, f64, f64)> + Clone) -> [Table; 1] {
    let table = Table::new("t", "").with("x", "ms", rows.clone().map(|row| row.0));
    [table.with("y", "", rows.clone().map(|row| row.1)).with("z", "", rows.map(|row| row.2))]
}

fn figure(style: Style) -> Figure {
    Figure::new("f", "F", "").panel(Panel::new("X", "Y").layer(Layer::new(style, "t", "x", "y")))
}

fn html(figures: &[Figure], tables: &[Table]) -> String {
    let mut page = Page::new("Title");
    page.figures(figures, tables);
    page.into_html()
}

fn csv_in(html: &str) -> &str {
    html.split("data-csv=\"").nth(1).unwrap().split('"').next().unwrap()
}

#[test]
fn the_csv_holds_the_drawn_columns_in_full_with_gaps_left_empty() {
    let tables =
        table([(0.0, 0.1 + 0.2, 9.0), (1.0, f64::NAN, 9.0), (2.0, -1e-9, 9.0)].into_iter());
    let html = html(&[figure(Style::Line)], &tables);
    assert_eq!(csv_in(&html), "x (ms),y\n0,0.30000000000000004\n1,\n2,-1e-9\n");
}

#[test]
fn users_text_stays_text() {
    let text = "=<script>\"";
    let tables = table([(0.0, 1.0, 1.0)].into_iter());
    let panel = Panel::new(Axis::categories(text, vec![text.into()]), text)
        .titled(text)
        .layer(Layer::new(Style::Bars, "t", "x", "y").labelled(text))
        .mark(Mark::Horizontal { y: 0.5, label: text.into() });
    let figures = [Figure::new("../<script>", text, text).panel(panel)];
    let mut page = Page::new(text);
    page.headline(text).heading(text).paragraph(text).command(text).listing(text, text);
    page.key_measures(&[&Measure::new(text, 1.0, text, text)]).facts(&[(text, text)]);
    page.table(&[text], &[(vec![text.into()], true)]).figures(&figures, &tables);
    let html = page.into_html();
    assert_eq!(html.matches("<script>").count(), 1);
    assert!(html.contains("data-name=\"script\""));
    assert!(csv_in(&html).contains("\n&quot;&#39;=&lt;script&gt;"), "{}", csv_in(&html));
}

#[test]
fn a_long_line_is_thinned_but_keeps_its_extremes_and_its_gap() {
    let y = |row| match row {
        123_457 => 77.0,
        200_001 => -55.0,
        250_003 => f64::NAN,
        _ => f64::from(row % 7),
    };
    let tables = table((0..300_000).map(|row| (f64::from(row), y(row), 0.0)));
    let html = html(&[figure(Style::Line)], &tables);
    for row in ["\n0,0\n", "\n123457,77\n", "\n200001,-55\n", "\n250003,\n", "\n299999,0\n"] {
        assert!(csv_in(&html).contains(row), "{row}");
    }
    assert!(html.len() < 200_000 && html.contains("thinned") && html.contains("the rows drawn"));
}

#[test]
fn large_data_of_every_style_stay_under_the_limit() {
    let cell = |n: i32| (f64::from(n / 500), f64::from(n % 500), f64::from(n).sin());
    let html = html(
        &[styles(), styles()].concat().into_iter().map(figure).collect::<Vec<_>>(),
        &table((0..250_000).map(cell)),
    );
    assert!(html.len() < LIMIT_BYTES, "{}", html.len());
    assert_eq!(html.matches("<svg").count(), 14);
    assert!(html.contains("sample of the spikes") && html.contains("evenly spaced rows"));
}

#[test]
fn endless_text_stays_under_the_limit() {
    let text = "<".repeat(1_000_000);
    let mut page = Page::new(&text);
    for _ in 0..10 {
        page.listing(&text, &text).table(&["a"], &vec![(vec!["<".repeat(900)], false); 500]);
    }
    let html = page.into_html();
    assert!(html.len() < LIMIT_BYTES && html.contains("left out") && html.contains("of 500 rows"));
}

#[test]
fn a_full_page_keeps_its_first_figures_however_large() {
    let sized = |title: &str, bytes| Figure::new("f", title, "x".repeat(bytes));
    let mut figures = vec![sized("Main result", 3900)];
    figures.extend((0..2000).map(|n| sized(&format!("Detail {n}."), 3000)));
    let html = html(&figures, &[]);
    assert!(html.len() < LIMIT_BYTES && html.contains("left out"));
    assert!(html.contains("Main result") && html.contains("Detail 1000."));
    assert!(!html.contains("Detail 1999."));
}

#[test]
fn panels_that_agree_share_their_legend_and_colour_bar() {
    let tables = table([(0.0, 1.0, 2.0), (1.0, 2.0, 3.0)].into_iter());
    let panel = |label: &str| {
        let map = Style::Heatmap { value: "z".into(), label: format!("Map {label}") };
        let line = Layer::new(Style::Line, "t", "x", "y").labelled(format!("Line {label}"));
        Panel::new("X", "Y").layer(Layer::new(map, "t", "x", "y")).layer(line)
    };
    for (second, others) in [("a", 0), ("b", 1)] {
        let figure = Figure::new("f", "", "").per_row(2).panel(panel("a")).panel(panel(second));
        let html = html(&[figure], &tables);
        let counts = ["Map a", "Line a", "Map b", "Line b"].map(|text| html.matches(text).count());
        assert_eq!(counts, [1, 1, others, others]);
    }
}

#[test]
fn absent_data_are_named() {
    assert!(html(&[figure(Style::Line)], &[]).contains("the results have no `t`"));
    assert!(html(&[figure(Style::Line)], &table([].into_iter())).contains("Nothing to show"));
    assert!(html(&[Figure::new("f", "No panels", "").per_row(0)], &[]).contains("No panels"));
}

fn awkward_number() -> impl Strategy<Value = f64> {
    let awkward =
        vec![0.0, -0.0, 1.0, 1.0 + 1e-15, f64::NAN, f64::INFINITY, f64::MAX, -1e299, 5e-324];
    prop_oneof![prop::sample::select(awkward), -3.0..3.0, prop::num::f64::ANY]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_numbers_draw_without_a_panic(
        rows in prop::collection::vec((awkward_number(), awkward_number(), awkward_number()), 0..5),
        range in prop::option::of((awkward_number(), awkward_number())),
        (from, to) in (awkward_number(), awkward_number()),
        log: bool,
    ) {
        let axis = Axis { log, range, ..Axis::default() };
        let panels = styles().map(|style| {
            Panel::new(axis.clone(), axis.clone())
                .layer(Layer::new(style, "t", "x", "y").spread("z"))
                .mark(Mark::Span { from, to, label: "CS".into() })
                .mark(Mark::Horizontal { y: to, label: "rest".into() })
        });
        let figure = Figure { panels: panels.into(), ..Figure::new("f", "", "") };
        let tables = table(rows.into_iter());
        let svg = plot::draw(&figure, &tables, MOST_MARKS).svg;
        prop_assert!(svg.len() < 100_000 && !svg.contains("NaN") && !svg.contains("inf"));
    }
}
