//! Each measure against each key, and as a map over two keys.

use super::collect::Collected;
use super::spread::Spread;
use super::vary::{Setting, Varied};
use crate::results::{Axis, Colour, Figure, Layer, Measure, Panel, Style, Table};

/// With two keys, each value of the other key gets its own curve, if there are no more than this.
const MOST_CURVES: usize = 8;
/// Values that span this factor, and are spaced by ratio, get a logarithmic axis.
const LOG_SPAN: f64 = 8.0;

/// One measure's figure, and the tables that it draws.
pub(super) struct Drawing<'a> {
    sweep: &'a Collected,
    measure: &'a Measure,
    /// The keys that have more than one value.
    axes: Vec<usize>,
    tables: Vec<Table>,
}

impl<'a> Drawing<'a> {
    pub fn of(sweep: &'a Collected, measure: &'a Measure) -> (Figure, Vec<Table>) {
        let vary = &sweep.grid.vary;
        let axes = (0..vary.len()).filter(|&axis| vary[axis].values.len() > 1).collect();
        let mut drawing = Self { sweep, measure, axes, tables: Vec::new() };
        let title = match &*measure.label {
            "" => measure.name.clone(),
            label => format!("{}: {label}", measure.name),
        };
        let mut figure = Figure::new(&measure.name, title, drawing.caption()).per_row(2);
        for axis in drawing.axes.clone() {
            figure.panels.push(drawing.against(axis));
        }
        match drawing.axes[..] {
            [] => figure.panels.push(drawing.against_seed()),
            [across, up, ..] => figure.panels.push(drawing.map(across, up)),
            [_] => {}
        }
        (figure, drawing.tables)
    }

    fn caption(&self) -> String {
        let seeds = match self.sweep.grid.seeds.len() {
            _ if self.axes.is_empty() => return String::new(),
            1 => "One seed.".into(),
            count => format!("Mean and standard deviation over {count} seeds."),
        };
        let averages = self.axes.len() > 1 && self.axes.iter().any(|&a| self.family(a).is_none());
        let others =
            if averages { " Keys that a panel does not show are averaged over." } else { "" };
        seeds + others
    }

    /// The key whose values each get a curve in the panel of `axis`.
    fn family(&self, axis: usize) -> Option<usize> {
        let [first, second] = self.axes[..] else { return None };
        let other = if axis == first { second } else { first };
        (self.varied(other).values.len() <= MOST_CURVES).then_some(other)
    }

    fn against(&mut self, axis: usize) -> Panel {
        let (varied, family) = (self.varied(axis), self.family(axis));
        let numbers = varied.numbers();
        let x = match &numbers {
            Some(numbers) if is_spaced_by_ratio(numbers) => Axis::log(&varied.key),
            Some(_) => Axis::from(&*varied.key),
            None => categories(varied),
        };
        let style = if numbers.is_some() { Style::LineAndPoints } else { Style::Points };
        let order = ascending(varied);
        let places = order.iter().map(|&at| numbers.as_ref().map_or(at as f64, |all| all[at]));
        let cells = self.cells(axis, family);

        let mut table = Table::new(format!("against_{axis}"), "").with(&varied.key, "", places);
        let mut panel = Panel::new(x, &*self.value_label());
        let curves = family.map_or(vec![0], |other| ascending(self.varied(other)));
        for (rank, &curve) in curves.iter().enumerate() {
            let other = family.map(|other| self.varied(other));
            let label = other.map(|other| other.values[curve].label());
            let at = other.zip(label.as_ref()).map(|(o, label)| format!(" at {}={label}", o.key));
            let [mean, sd] =
                ["mean", "sd"].map(|name| name.to_owned() + at.as_deref().unwrap_or(""));
            let spreads = || order.iter().map(|&at| cells[curve][at]);
            let mut layer = Layer::new(style.clone(), &table.name, &varied.key, &mean);
            table = table.with(mean, &self.measure.unit, spreads().map(|cell| cell.mean));
            if self.sweep.grid.seeds.len() > 1 {
                layer = layer.spread(&sd);
                table = table.with(sd, &self.measure.unit, spreads().map(|cell| cell.sd));
            }
            if let Some((other, label)) = other.zip(label) {
                layer = in_family(layer, other, &label, rank);
            }
            panel.layers.push(layer);
        }
        self.tables.push(table);
        panel
    }

    fn against_seed(&mut self) -> Panel {
        let (grid, rows) = (&self.sweep.grid, self.sweep.rows_by_place());
        let values = rows.iter().map(|row| row.values.get(&self.measure.name));
        let table = Table::new("seeds", "")
            .with("seed", "", (0..rows.len()).map(|at| at as f64))
            .with("value", &self.measure.unit, values.map(|v| v.copied().unwrap_or(f64::NAN)));
        self.tables.push(table);
        let seeds = Axis::categories("seed", grid.seeds.iter().map(u64::to_string).collect());
        let points = Layer::new(Style::Points, "seeds", "seed", "value");
        Panel::new(seeds, &*self.value_label()).layer(points)
    }

    /// Its cells are of one size, however the values are spaced.
    fn map(&mut self, across: usize, up: usize) -> Panel {
        let cells = self.cells(across, Some(up));
        let (across, up) = (self.varied(across), self.varied(up));
        let (columns, rows) = (ascending(across), ascending(up));
        let places = || (0..rows.len()).flat_map(|y| (0..columns.len()).map(move |x| (x, y)));
        let means = places().map(|(x, y)| cells[rows[y]][columns[x]].mean);
        let table = Table::new("map", "")
            .with(&across.key, "", places().map(|(x, _)| x as f64))
            .with(&up.key, "", places().map(|(_, y)| y as f64))
            .with("mean", &self.measure.unit, means);
        self.tables.push(table);
        let style = Style::Heatmap { value: "mean".into(), label: self.value_label() };
        Panel::new(categories(across), categories(up)).layer(Layer::new(
            style,
            "map",
            &across.key,
            &up.key,
        ))
    }

    /// The measure at each value of `outer` and, within that, of `inner`. Any other key is
    /// averaged over first, seed by seed, so that the spread is that of the seeds alone.
    fn cells(&self, inner: usize, outer: Option<usize>) -> Vec<Vec<Spread>> {
        let Collected { grid, rows, .. } = self.sweep;
        let size = |axis: usize| self.varied(axis).values.len();
        let seeds = grid.seeds.len();
        let mut sums = vec![vec![vec![(0.0, 0); seeds]; size(inner)]; outer.map_or(1, size)];
        for row in rows {
            let Some(value) = row.values.get(&self.measure.name) else { continue };
            let place = |axis| grid.position(row.point, axis);
            let of_cell = &mut sums[outer.map_or(0, place)][place(inner)];
            let (sum, count) = &mut of_cell[grid.seed_position(row.point)];
            (*sum, *count) = (*sum + value, *count + 1);
        }
        let spread = |of_cell: &Vec<(f64, u32)>| {
            let found = of_cell.iter().filter(|(_, count)| *count > 0);
            Spread::of(&Vec::from_iter(found.map(|&(sum, count)| sum / f64::from(count))))
        };
        sums.iter().map(|line| line.iter().map(spread).collect()).collect()
    }

    fn varied(&self, axis: usize) -> &'a Varied {
        &self.sweep.grid.vary[axis]
    }

    fn value_label(&self) -> String {
        match self.measure {
            Measure { name, unit, .. } if unit.is_empty() => name.clone(),
            Measure { name, unit, .. } => format!("{name} ({unit})"),
        }
    }
}

/// The first entry of the legend names the key.
fn in_family(layer: Layer, key: &Varied, label: &str, rank: usize) -> Layer {
    let layer =
        layer.labelled(if rank == 0 { format!("{} = {label}", key.key) } else { label.into() });
    match key.numbers() {
        Some(all) => layer.coloured(Colour::Ramp(rank as f64 / (all.len() - 1) as f64)),
        None => layer,
    }
}

/// The values' positions, in rising order if they are numbers and else as given.
fn ascending(varied: &Varied) -> Vec<usize> {
    let mut order = Vec::from_iter(0..varied.values.len());
    if let Some(numbers) = varied.numbers() {
        order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
    }
    order
}

fn categories(varied: &Varied) -> Axis {
    let values = ascending(varied).into_iter().map(|at| &varied.values[at]);
    Axis::categories(&varied.key, values.map(Setting::label).collect())
}

/// Whether the middle value is nearer the middle of a logarithmic axis than of a linear one.
fn is_spaced_by_ratio(numbers: &[f64]) -> bool {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [low, _, .., high] = sorted[..] else { return false };
    let median = (sorted[sorted.len() / 2] + sorted[(sorted.len() - 1) / 2]) / 2.0;
    let (linear, log) = ((median - low) / (high - low), (median / low).ln() / (high / low).ln());
    low > 0.0 && high >= LOG_SPAN * low && (log - 0.5).abs() < (linear - 0.5).abs()
}

#[cfg(test)]
mod tests {
    use super::super::collect::{Row, State};
    use super::super::grid::{Grid, Point};
    use super::*;

    /// Draws a measure that is the sum of the varied numbers, times the seed.
    fn drawn(vary: &[&str], failed: &[usize]) -> (Figure, Vec<Table>) {
        let vary = vary.iter().map(|text| Varied::parse(text).unwrap()).collect();
        let grid = Grid { vary, seeds: vec![1, 2, 3], places: Vec::new() };
        let row = |point: Point| {
            let sum: f64 = grid.settings(point).filter_map(|(_, value)| value.number()).sum();
            let value = ("m".to_owned(), sum * grid.seed(point) as f64);
            let values = (!failed.contains(&point.0)).then_some(value).into_iter().collect();
            Row { point, state: State::Done, standing: None, made_by: String::new(), values }
        };
        let sweep = Collected { rows: grid.points().map(row).collect(), grid, measures: vec![] };
        Drawing::of(&sweep, &Measure::new("m", 0.0, "Hz", ""))
    }

    fn column<'a>(table: &'a Table, name: &str) -> &'a [f64] {
        &table.column(name).unwrap().values
    }

    #[test]
    fn a_curve_runs_in_rising_order_with_the_spread_of_the_seeds() {
        let (figure, tables) = drawn(&["a=4,1"], &[]);
        assert_eq!(figure.panels.len(), 1);
        assert_eq!(column(&tables[0], "a"), [1.0, 4.0]);
        assert_eq!(column(&tables[0], "mean"), [2.0, 8.0]);
        assert_eq!(column(&tables[0], "sd"), [1.0, 4.0]);
    }

    #[test]
    fn two_keys_give_families_of_curves_and_a_map() {
        let (figure, tables) = drawn(&["a=2,1", "b=10,30,20"], &[]);
        assert_eq!(Vec::from_iter(figure.panels.iter().map(|p| p.layers.len())), [3, 2, 1]);
        assert_eq!(column(&tables[1], "mean at a=2"), [24.0, 44.0, 64.0]);
        assert_eq!(figure.panels[2].y.categories, ["10", "20", "30"]);
        assert_eq!(column(&tables[2], "mean"), [22.0, 24.0, 42.0, 44.0, 62.0, 64.0]);
    }

    #[test]
    fn a_third_key_is_averaged_over_without_adding_to_the_spread() {
        let (_, tables) = drawn(&["a=1,2", "b=-50,50", "c=x,y"], &[]);
        assert_eq!(column(&tables[0], "mean"), [2.0, 4.0]);
        assert_eq!(column(&tables[0], "sd"), [1.0, 2.0]);
    }

    #[test]
    fn a_point_without_a_value_is_left_out_and_not_taken_for_zero() {
        let (_, tables) = drawn(&["a=1,2"], &[1, 4, 5, 6]);
        assert!(matches!(column(&tables[0], "mean"), [2.5, gap] if gap.is_nan()));
    }

    #[test]
    fn only_values_spaced_by_ratio_get_a_logarithmic_axis() {
        assert!(is_spaced_by_ratio(&[0.1, 1.0, 10.0]));
        assert!(!is_spaced_by_ratio(&[10.0, 40.0, 70.0, 100.0]));
        assert!(!is_spaced_by_ratio(&[0.0, 1.0, 100.0]));
    }
}
