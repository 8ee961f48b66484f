//! Colours, strokes and lettering. Lengths are in pixels.

use std::convert::Infallible;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Canvas, dots};
use crate::results::Colour;

pub(super) type Area<'a> = DrawingArea<Canvas<'a>, Shift>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<Infallible>>;

pub(super) const INK: RGBColor = RGBColor(0x33, 0x33, 0x33);
pub(super) const GUIDE: RGBColor = RGBColor(0x66, 0x66, 0x66);
pub(super) const GRID: RGBColor = RGBColor(0xec, 0xec, 0xec);

/// Okabe and Ito's colours, which colour-blind readers can tell apart, without the pale yellow.
pub(super) const PALETTE: [RGBColor; Colour::IN_PALETTE] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];

/// Sizes of type.
pub(super) const SMALL: f64 = 13.0;
pub(super) const LARGE: f64 = 14.5;
/// From one line of text to the next.
pub(super) const LINE: f64 = 17.0;

/// Viridis, from 0 to 1.
pub(super) fn colour_map(share: f64) -> RGBColor {
    ViridisRGB::get_color(if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) })
}

pub(super) fn stroke(colour: impl Color, width: f64) -> ShapeStyle {
    colour.stroke_width(dots(width) as u32)
}

pub(super) fn at(x: f64, y: f64) -> (i32, i32) {
    (dots(x), dots(y))
}

pub(super) fn dashed(area: &Area, points: Vec<(i32, i32)>, style: ShapeStyle) -> Drawn {
    area.draw(&DashedPathElement::new(points, dots(6.0), dots(4.0), style))
}

/// Text that is centred on its point from top to bottom.
pub(super) fn font(size: f64, anchor: HPos) -> TextStyle<'static> {
    ("sans-serif", dots(size)).into_font().color(&INK).pos(Pos::new(anchor, VPos::Center))
}

/// About the width of the text in Helvetica. The reader's fonts are unknown, so it errs wide.
pub(super) fn width_of(text: &str, size: f64) -> f64 {
    let ems = text.chars().map(|letter| match letter {
        ' ' | '.' | ',' | ':' | ';' | '(' | ')' | '/' | '-' => 0.32,
        'f' | 'i' | 'j' | 'l' | 'r' | 't' | 'I' => 0.3,
        'm' | 'w' | 'M' | 'W' | '%' => 0.88,
        'A'..='Z' => 0.71,
        '\u{2e80}'.. => 1.0,
        _ => 0.57,
    });
    size * ems.sum::<f64>()
}

/// The text, cut to `width` with an ellipsis if need be.
pub(super) fn shortened(text: &str, size: f64, width: f64) -> String {
    let mut kept: String = text.chars().take(200).collect();
    if width_of(&kept, size) > width {
        while width_of(&kept, size) + size > width && kept.pop().is_some() {}
        kept.push('…');
    }
    kept
}

/// The text broken at spaces into at most `most` lines of `width`.
pub(super) fn wrapped(text: &str, size: f64, width: f64, most: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace().take(100) {
        let full = lines.len() == most;
        match lines.last_mut() {
            Some(line) if full || width_of(&format!("{line} {word}"), size) <= width => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| shortened(line, size, width)).collect()
}

pub(super) fn widest(lines: &[String], size: f64) -> f64 {
    lines.iter().map(|line| width_of(line, size)).fold(0.0, f64::max)
}

/// Lines of text from `(x, y)` downwards.
pub(super) fn write_lines(
    area: &Area,
    lines: &[String],
    font: &TextStyle,
    x: f64,
    y: f64,
) -> Drawn {
    let mut numbered = lines.iter().zip(0..);
    numbered.try_for_each(|(line, n)| area.draw_text(line, font, at(x, y + LINE * f64::from(n))))
}

/// Lines of text that read upwards, from `x` to the right, centred on `y`.
pub(super) fn write_upwards(area: &Area, lines: &[String], x: f64, y: f64) -> Drawn {
    let font = font(LARGE, HPos::Center).transform(FontTransform::Rotate270);
    let mut numbered = lines.iter().zip(0..);
    numbered.try_for_each(|(line, n)| area.draw_text(line, &font, at(x + LINE * f64::from(n), y)))
}
