//! Marks and the colour bar. Their lettering stays outside the frame, so that it never covers data.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::dots;
use super::layers::{SHADES, shade};
use super::panel::Frame;
use super::pen::{self, Drawn, GUIDE, LARGE, LINE, SMALL, at, font, stroke, width_of};
use super::scale::{Direction, Scale};
use super::series::Series;
use super::ticks::Ticks;
use crate::results::{Mark, Style};

const MOST_LABEL_ROWS: usize = 3;

/// The labels of vertical marks and spans, in as many rows above the frame as keep them apart.
pub(super) struct TopLabels {
    /// Each label with its centre, from the frame's left.
    rows: Vec<Vec<(String, f64)>>,
}

impl TopLabels {
    pub fn new(marks: &[Mark], x: &Scale, width: f64) -> Self {
        let mut rows: Vec<Vec<(String, f64)>> = Vec::new();
        let mut labelled = Vec::from_iter(marks.iter().filter_map(|mark| across(mark, x)));
        labelled.retain(|(label, _)| !label.is_empty());
        // Lines go first, since a span's label can move aside to the span's start.
        labelled.sort_by_key(|(_, (from, to))| from != to);
        for (label, (from, to)) in labelled {
            let label = pen::shortened(label, SMALL, width);
            let half = width_of(&label, SMALL) / 2.0;
            let middle = width * (from + to) / 2.0;
            let centres = [middle, middle.min(width * from.min(to) + half + 2.0)]
                .map(|centre| centre.min(width + 8.0 - half).max(half - 8.0));
            let free = rows.iter_mut().find_map(|row| {
                let is_clear = |centre: &f64| {
                    let room = |other: &str| half + width_of(other, SMALL) / 2.0 + 5.0;
                    row.iter().all(|(other, at)| (at - centre).abs() > room(other))
                };
                centres.into_iter().find(is_clear).map(|centre| (row, centre))
            });
            if let Some((row, centre)) = free {
                row.push((label, centre));
            } else if rows.len() < MOST_LABEL_ROWS {
                rows.push(vec![(label, centres[0])]);
            }
        }
        Self { rows }
    }

    pub fn height(&self) -> f64 {
        (LINE - 2.0) * self.rows.len() as f64
    }

    pub fn draw(&self, frame: &Frame) -> Drawn {
        let (left, top) = frame.dot((0.0, 1.0));
        let font = font(SMALL, HPos::Center).color(&GUIDE);
        for (row, n) in self.rows.iter().zip(0..) {
            let y = top - dots((LINE - 2.0) * f64::from(n) + 8.0);
            for (label, x) in row {
                frame.sheet.draw_text(label, &font, (left + dots(*x), y))?;
            }
        }
        Ok(())
    }
}

/// The label and the shares of the width that a mark covers, if it is upright and in view.
fn across<'a>(mark: &'a Mark, scale: &Scale) -> Option<(&'a str, (f64, f64))> {
    let (label, from, to) = match mark {
        Mark::Vertical { x, label } => (label, scale.share(*x), scale.share(*x)),
        // A span from 0 starts at the left of a log axis.
        Mark::Span { from, to, label } if scale.log && *from <= 0.0 => {
            (label, 0.0, scale.share(*to))
        }
        Mark::Span { from, to, label } => (label, scale.share(*from), scale.share(*to)),
        Mark::Horizontal { .. } => return None,
    };
    let in_view = !(from + to).is_nan() && from.min(to) <= 1.0 && from.max(to) >= 0.0;
    in_view.then(|| (label.as_str(), (from.clamp(0.0, 1.0), to.clamp(0.0, 1.0))))
}

/// The lines of each level mark's label, with its share of the height, from the top down.
pub(super) fn side_labels(marks: &[Mark], y: &Scale, width: f64) -> Vec<(Vec<String>, f64)> {
    let levels = marks.iter().filter_map(|mark| match mark {
        Mark::Horizontal { y: level, label } => {
            Some((pen::wrapped(label, SMALL, width, 3), y.share(*level)))
        }
        _ => None,
    });
    let mut labels = Vec::from_iter(levels.filter(|(_, share)| (0.0..=1.0).contains(share)));
    labels.sort_by(|a, b| b.1.total_cmp(&a.1));
    labels
}

pub(super) fn draw_marks(frame: &Frame, marks: &[Mark], side: &[(Vec<String>, f64)]) -> Drawn {
    let rule = |from, to| {
        let ends = vec![frame.dot(from), frame.dot(to)];
        frame.sheet.draw(&DashedPathElement::new(ends, dots(3.0), dots(3.0), stroke(GUIDE, 1.0)))
    };
    for (_, (from, to)) in marks.iter().filter_map(|mark| across(mark, &frame.x)) {
        if from == to {
            rule((from, 1.0), (to, 0.0))?;
        } else {
            let corners = [frame.dot((from, 1.0)), frame.dot((to, 0.0))];
            frame.sheet.draw(&Rectangle::new(corners, GUIDE.mix(0.1).filled()))?;
        }
    }
    let font = font(SMALL, HPos::Left).color(&GUIDE);
    let mut free_from = f64::NEG_INFINITY;
    for (lines, share) in side {
        rule((0.0, *share), (1.0, *share))?;
        let (x, y) = frame.pixel((1.0, *share));
        let first = (y - LINE * (lines.len() as f64 - 1.0) / 2.0).max(free_from);
        pen::write_lines(frame.sheet, lines, &font, x + 5.0, first)?;
        free_from = first + LINE * lines.len() as f64;
    }
    Ok(())
}

/// The key to a panel's heat map.
pub(super) struct ColourBar {
    pub scale: Scale,
    ticks: Ticks,
    label: Vec<String>,
    is_hidden: bool,
}

impl ColourBar {
    /// Maps of one figure that bear the same label share a scale, so that they can be compared.
    pub fn new(series: &[Series], figure: &[Vec<Series>], height: f64) -> Option<Self> {
        fn map_of<'a>(series: &Series<'a>) -> Option<(&'a String, &'a [f64])> {
            let Style::Heatmap { label, .. } = &series.layer.style else { return None };
            Some((label, &series.value?.values))
        }
        let (label, _) = series.iter().find_map(map_of)?;
        let alike = figure.iter().flatten().filter_map(map_of).filter(|map| map.0 == label);
        let maps = alike.chain(series.iter().filter_map(map_of));
        let scale = Scale::holding(maps.flat_map(|(_, values)| values).copied());
        let ticks = Ticks::along(&scale, Direction::Up, height);
        Some(Self {
            scale,
            ticks,
            label: pen::wrapped(label, LARGE, height + 20.0, 2),
            is_hidden: false,
        })
    }

    /// Hides this bar if the next one in its row says the same.
    pub fn give_way_to(&mut self, next: &Self) {
        let says = |bar: &Self| (bar.scale.from, bar.scale.to, bar.label.clone());
        self.is_hidden = says(self) == says(next);
    }

    pub fn width(&self) -> f64 {
        if self.is_hidden {
            0.0
        } else {
            36.0 + self.ticks.widest() + LINE * self.label.len() as f64
        }
    }

    pub fn draw(&self, frame: &Frame, offset: f64) -> Drawn {
        if self.is_hidden {
            return Ok(());
        }
        let left = frame.pixel((1.0, 0.0)).0 + offset + 10.0;
        let (right, level) = (left + 13.0, |share: f64| frame.pixel((1.0, share)).1);
        for step in 0..SHADES {
            let [foot, top] = [step, step + 1].map(|n| level(f64::from(n) / f64::from(SHADES)));
            frame.sheet.draw(&Rectangle::new([at(left, top), at(right, foot)], shade(step)))?;
        }
        for (share, label) in &self.ticks.labelled {
            let y = level(*share);
            let tick = [at(right, y), at(right + 3.0, y)];
            frame.sheet.draw(&PathElement::new(tick, stroke(pen::INK, 1.0)))?;
            frame.sheet.draw_text(label, &font(SMALL, HPos::Left), at(right + 6.0, y))?;
        }
        pen::write_upwards(frame.sheet, &self.label, right + 19.0 + self.ticks.widest(), level(0.5))
    }
}
