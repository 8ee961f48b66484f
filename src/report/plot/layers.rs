//! Draws the data: lines, bands, points, bars, rasters and heat maps.

use plotters::prelude::*;

use super::canvas::dots;
use super::panel::Frame;
use super::pen::{Drawn, INK, colour_map, dashed, stroke};
use super::scale::Scale;
use super::series::{Series, distinct};
use crate::results::Style;

/// A place in the frame, as shares of its width and height.
type Place = (f64, f64);

pub(super) const LINE_WIDTH: f64 = 1.8;
/// Steps of the colour map. Cells of one step share a path.
pub(super) const SHADES: u32 = 128;

/// Draws one of the panel's series, other than a heat map.
pub(super) fn draw(frame: &Frame, series: &Series, all: &[Series]) -> Drawn {
    let places = Vec::from_iter(series.rows.iter().map(|&row| frame.place(series.point(row))));
    let centres = || series.rows.iter().copied().zip(places.iter().map(|place| place.0));
    match series.layer.style {
        Style::Line | Style::Dashed => {
            band(frame, series)?;
            line(frame, series, &places, all.len())
        }
        Style::Points | Style::LineAndPoints => {
            if series.layer.style == Style::LineAndPoints {
                line(frame, series, &places, all.len())?;
            }
            error_bars(frame, series, centres(), series.colour)?;
            points(frame, series, &places)
        }
        Style::Bars => bars(frame, series, &places, all),
        Style::Raster => raster(frame, series, &places),
        Style::Heatmap { .. } => Ok(()),
    }
}

fn is_inside((x, y): Place) -> bool {
    [x, y].iter().all(|share| (-1e-9..=1.0 + 1e-9).contains(share))
}

fn is_gap((x, y): &Place) -> bool {
    (x + y).is_nan()
}

fn line(frame: &Frame, series: &Series, places: &[Place], layers: usize) -> Drawn {
    let is_busy = layers > 12 || places.len() > 1500;
    let style = stroke(series.colour, if is_busy { 1.2 } else { LINE_WIDTH });
    for unbroken in places.split(is_gap) {
        // A value between two gaps would otherwise not show.
        if let [alone] = unbroken {
            points(frame, series, &[*alone])?;
        }
        for piece in visible_pieces(unbroken) {
            let mut path = Vec::from_iter(piece.into_iter().map(|place| frame.dot(place)));
            path.dedup();
            if series.layer.has_arrows {
                arrowheads(frame, &path, series.colour)?;
            }
            match series.layer.style {
                Style::Dashed => dashed(frame.sheet, path, style)?,
                _ => frame.sheet.draw(&PathElement::new(path, style))?,
            }
        }
    }
    Ok(())
}

/// At even distances along a path on the canvas.
fn arrowheads(frame: &Frame, path: &[(i32, i32)], colour: RGBColor) -> Drawn {
    let [spacing, length, half_width] = [170.0, 9.0, 3.8].map(|size| f64::from(dots(size)));
    let mut to_next = spacing / 3.0;
    for &[from, to] in path.array_windows() {
        let (run, rise) = (f64::from(to.0 - from.0), f64::from(to.1 - from.1));
        let distance = run.hypot(rise);
        while to_next < distance {
            let corner = |along: f64, aside: f64| {
                let [x, y] = [along * run - aside * rise, along * rise + aside * run];
                (from.0 + (x / distance) as i32, from.1 + (y / distance) as i32)
            };
            let (tip, base) = (to_next + length / 2.0, to_next - length / 2.0);
            let corners = [corner(tip, 0.0), corner(base, half_width), corner(base, -half_width)];
            frame.sheet.draw(&Polygon::new(corners, colour.filled()))?;
            to_next += spacing;
        }
        to_next -= distance;
    }
    Ok(())
}

/// The parts of a line inside the frame. Plotters would bend the rest onto the frame's edge.
fn visible_pieces(line: &[Place]) -> Vec<Vec<Place>> {
    let mut pieces: Vec<Vec<Place>> = Vec::new();
    for (from, to) in line.array_windows().filter_map(|&[from, to]| clipped(from, to)) {
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
    }
    pieces
}

/// Liang and Barsky's clipping of a segment to the unit square.
fn clipped(from: Place, to: Place) -> Option<(Place, Place)> {
    if is_inside(from) && is_inside(to) {
        return Some((from, to));
    }
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for (start, run) in [(from.0, to.0 - from.0), (from.1, to.1 - from.1)] {
        if run != 0.0 {
            let (a, b) = (-start / run, (1.0 - start) / run);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        } else if !(0.0..=1.0).contains(&start) {
            return None;
        }
    }
    let along = |t: f64| (from.0 + t * (to.0 - from.0), from.1 + t * (to.1 - from.1));
    (enter < leave).then(|| (along(enter), if leave == 1.0 { to } else { along(leave) }))
}

/// The shares of the height at which the row's spread ends.
fn spread_of(frame: &Frame, series: &Series, row: usize) -> Option<(f64, f64)> {
    let (low, high) = series.ends(row)?;
    // Below zero, a spread runs off the foot of a log axis.
    let (low, high) = (frame.y.share(low).max(0.0), frame.y.share(high));
    (!high.is_nan()).then_some((low, high))
}

fn band(frame: &Frame, series: &Series) -> Drawn {
    let slices = Vec::from_iter(series.rows.iter().map(|&row| {
        let x = frame.x.share(series.point(row).0);
        spread_of(frame, series, row).filter(|_| is_inside((x, 0.0))).map(|ends| (x, ends))
    }));
    for unbroken in slices.split(Option::is_none) {
        let lower = unbroken.iter().flatten().map(|&(x, (low, _))| (x, low));
        let upper = unbroken.iter().flatten().rev().map(|&(x, (_, high))| (x, high));
        let corners = Vec::from_iter(lower.chain(upper).map(|place| frame.dot(place)));
        frame.sheet.draw(&Polygon::new(corners, series.colour.mix(0.2)))?;
    }
    Ok(())
}

fn error_bars(
    frame: &Frame,
    series: &Series,
    centres: impl Iterator<Item = (usize, f64)>,
    colour: RGBColor,
) -> Drawn {
    let style = stroke(colour, 1.2);
    for (row, x) in centres.filter(|(_, x)| is_inside((*x, 0.0))) {
        let Some((low, high)) = spread_of(frame, series, row) else { continue };
        let ends = [low, high].map(|y| frame.dot((x, y)));
        frame.sheet.draw(&PathElement::new(ends, style))?;
        for (_, (x, y)) in [low, high].into_iter().zip(ends).filter(|(y, _)| is_inside((0.0, *y))) {
            frame.sheet.draw(&PathElement::new([(x - dots(3.5), y), (x + dots(3.5), y)], style))?;
        }
    }
    Ok(())
}

fn points(frame: &Frame, series: &Series, places: &[Place]) -> Drawn {
    let radius = (30.0 / (series.rows.len() as f64).sqrt()).clamp(1.5, 3.8);
    let inside = places.iter().filter(|place| is_inside(**place));
    let mut circles =
        inside.map(|&place| Circle::new(frame.dot(place), dots(radius), series.colour.filled()));
    circles.try_for_each(|circle| frame.sheet.draw(&circle))
}

/// Side by side on an axis of categories; elsewhere as histograms that show through each other.
fn bars(frame: &Frame, series: &Series, places: &[Place], all: &[Series]) -> Drawn {
    let group = Vec::from_iter(all.iter().filter(|other| other.layer.style == Style::Bars));
    let (width, shift, opacity) = if series.panel.x.categories.is_empty() {
        let centres = distinct(places.iter().map(|place| place.0));
        let pitch = centres.array_windows().map(|[a, b]| b - a).fold(0.5, f64::min);
        let pixel = 1.0 / frame.size().0;
        let width = if pitch > 6.0 * pixel { pitch - pixel } else { pitch.max(pixel) };
        (width, 0.0, if group.len() > 1 { 0.55 } else { 0.8 })
    } else {
        // Layers that never meet in a category need not make room for each other.
        let taken = || {
            group.iter().flat_map(|s| {
                s.rows.iter().map(|&row| s.point(row)).filter(|p| !is_gap(p)).map(|p| p.0)
            })
        };
        let meet = distinct(taken()).len() < taken().count();
        let count = if meet { group.len() as f64 } else { 1.0 };
        let rank = group.iter().position(|other| meet && std::ptr::eq(*other, series)).unwrap_or(0);
        let width = 0.75 * (frame.x.share(1.0) - frame.x.share(0.0)) / count;
        (width, width * (rank as f64 - (count - 1.0) / 2.0), 0.8)
    };
    let base = frame.y.share(0.0).max(0.0);
    let style = series.colour.mix(opacity).filled();
    for &(x, y) in places.iter().filter(|place| !is_gap(place)) {
        let corners = [(x + shift - width / 2.0, y), (x + shift + width / 2.0, base)];
        frame.sheet.draw(&Rectangle::new(corners.map(|corner| frame.dot(corner)), style))?;
    }
    let centres = series.rows.iter().copied().zip(places.iter().map(|place| place.0 + shift));
    error_bars(frame, series, centres, INK)
}

fn raster(frame: &Frame, series: &Series, places: &[Place]) -> Drawn {
    let row_height = frame.size().1 / (frame.y.to - frame.y.from).abs();
    let half = dots((0.4 * row_height).clamp(1.0, 9.0));
    let style = stroke(series.colour, if places.len() > 8000 { 0.9 } else { 1.3 });
    for (x, y) in places.iter().filter(|place| is_inside(**place)).map(|&place| frame.dot(place)) {
        frame.sheet.draw(&PathElement::new([(x, y - half), (x, y + half)], style))?;
    }
    Ok(())
}

pub(super) fn shade(step: u32) -> ShapeStyle {
    colour_map(f64::from(step) / f64::from(SHADES - 1)).filled()
}

pub(super) fn heat_map(frame: &Frame, series: &Series, colours: &Scale) -> Drawn {
    let Some(values) = series.value else { return Ok(()) };
    let places = Vec::from_iter(series.rows.iter().map(|&row| frame.place(series.point(row))));
    let columns = distinct(places.iter().map(|place| place.0));
    let rows = distinct(places.iter().map(|place| place.1));
    let mut cells = Vec::with_capacity(places.len());
    for (&row, place) in series.rows.iter().zip(&places) {
        let share = colours.share(values.values[row]);
        if !share.is_nan() && !is_gap(place) {
            let ((left, right), (foot, top)) = (edges(&columns, place.0), edges(&rows, place.1));
            let step = (share * f64::from(SHADES - 1)).round() as u32;
            cells.push((step, [frame.dot((left, top)), frame.dot((right, foot))]));
        }
    }
    cells.sort_unstable();
    cells.iter().try_for_each(|&(step, at)| frame.sheet.draw(&Rectangle::new(at, shade(step))))
}

/// A cell reaches halfway to its neighbours.
fn edges(centres: &[f64], centre: f64) -> (f64, f64) {
    let at = centres.partition_point(|other| *other < centre);
    let before = at.checked_sub(1).map(|before| centre - centres[before]);
    let after = centres.get(at + 1).map(|after| after - centre);
    let half = |gap: Option<f64>| gap.unwrap_or(1.0) / 2.0;
    (centre - half(before.or(after)), centre + half(after.or(before)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_leaves_the_frame_keeps_its_slope() {
        let peak = [(0.0, 0.0), (0.5, 2.0), (1.0, 0.0), (2.0, -1.0)];
        assert_eq!(visible_pieces(&peak), [[(0.0, 0.0), (0.25, 1.0)], [(0.75, 1.0), (1.0, 0.0)]]);
    }
}
